import pytest

from benchmarks.validation import topics
from benchmarks.validation.row import MissingRecord


@pytest.mark.parametrize("topic", topics(), ids=lambda module: module.__name__.split(".")[-1])
def test_every_row_is_within_its_tolerance(topic):
    try:
        rows = list(topic.rows())
    except MissingRecord as reason:
        pytest.skip(str(reason))
    assert rows
    assert [row for row in rows if not row.holds] == []
