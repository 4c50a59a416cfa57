"""Where the tests find their data."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "service" / "hydrotwin" / "examples"
ALPINE = EXAMPLES / "alpine.yaml"
RECORDINGS = ROOT / "tests" / "data" / "alpine"
MEASURED = ROOT.parent / "shared" / "measured"


def measured(name):
    """Other people's measurements are read in place, and never kept in this repository."""
    path = MEASURED / name
    if not path.exists():
        pytest.skip(f"the measured record {name} is not beside this checkout")
    return path
