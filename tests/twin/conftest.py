import gzip

import pytest

from hydrotwin_connectors.recordings.recording import Recording
from tests.support.paths import RECORDINGS
from tests.support.scripted import alpine


@pytest.fixture(scope="session")
def healthy():
    return list(Recording(RECORDINGS / "healthy.csv.gz", alpine()))


@pytest.fixture
def excerpt(tmp_path):
    """Writes some of the healthy recording's rows to a file."""

    def write(start, end, every=1):
        header, *rows = gzip.decompress((RECORDINGS / "healthy.csv.gz").read_bytes()).splitlines()
        path = tmp_path / "excerpt.csv"
        path.write_bytes(b"\n".join([header, *rows[10 * start : 10 * end + 1 : every]]))
        return path

    return write
