"""Recordings as plain lists, to compare with what was written."""

from datetime import datetime

from hydrotwin_schemas.frame import Quality

_MARKS = {Quality.MISSING: None, Quality.BAD: "bad"}


def table(recording):
    """A row for each frame: its time, then each reading, or None, or 'bad'."""
    return [
        [
            t,
            *(
                _MARKS.get(mark, value)
                for value, mark in zip(values.tolist(), quality, strict=True)
            ),
        ]
        for t, values, quality in recording
    ]


def times(recording):
    return [frame.t for frame in recording]


def unix(text):
    return datetime.fromisoformat(text + "Z").timestamp()
