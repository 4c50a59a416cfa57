import pytest

from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_connectors.recordings.recording import Recording


@pytest.fixture
def read(tmp_path):
    """Saves a text or bytes, and reads it as a recording of `level` and `flow`."""

    def read(content, signals=("level", "flow"), **options):
        path = tmp_path / "recording.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Recording(path, signals, ReadingOptions(**options))

    return read
