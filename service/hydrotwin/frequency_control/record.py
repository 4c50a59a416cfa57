"""A record of grid frequency, read from any form of recording."""

import re
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_connectors.recordings.tables import open_tables
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant

_SIGNAL = "frequency"
_HEADING = re.compile(r"(?i)fr[eé][qck]|\bhz\b|^f$")
# Further from nominal than this share, the grid has failed or the meter has.
_PLAUSIBLE = 0.02
# In seconds: a longer run of such readings ends the record, and a longer gap is shortened to this.
_LONGEST_BREAK = 60.0
_LONGEST_RECORD = 31 * 86400.0


@dataclass(frozen=True)
class FrequencyRecord:
    times: NDArray[np.float64]
    """From zero."""
    frequencies: NDArray[np.float64]
    notes: list[str]


def read_frequency(plant: Plant, path: Path, reading: ReadingOptions) -> FrequencyRecord:
    """In Hz. `--column frequency=NAME` names the column where its heading does not."""
    notes = []
    if _SIGNAL not in reading.columns and (heading := _find_heading(path, reading)):
        reading = replace(reading, columns={**reading.columns, _SIGNAL: heading})
        notes.append(f"The frequency is read from the column '{heading}'.")
    recording = Recording(path, [_SIGNAL], reading)
    if recording.end - recording.start > _LONGEST_RECORD:
        raise InputError("spans more than 31 days; give a typical part of it", file=str(path))
    rows = np.fromiter(((f.t - recording.start, f.values[0]) for f in recording), (float, 2))
    times, values = rows[np.isfinite(rows[:, 1])].T
    nominal, notes = plant.grid_frequency, notes + recording.notes
    good = np.flatnonzero(np.abs(values / nominal - 1) <= _PLAUSIBLE)
    if len(good) > 1:
        ends, nexts = np.append(good[1:], len(times)), np.append(times[good[1:]], times[-1])
        failures = np.flatnonzero((ends - good > 2) & (nexts - times[good] > _LONGEST_BREAK))
        if len(failures):
            good = good[: failures[0] + 1]
            notes.append(
                f"The record is used for its first {times[good[-1]]:,.0f} s, after which the "
                f"frequency is more than {_PLAUSIBLE:.0%} from {nominal:g} Hz."
            )
    if len(good) < 2:
        cause = f"holds no stretch near {nominal:g} Hz; its median is {np.median(values):g}"
        raise InputError(cause, file=str(path))
    if skipped := good[-1] + 1 - len(good):
        notes.append(f"{skipped:,} reading(s) far from {nominal:g} Hz are left out.")
    steps = np.diff(times[good])
    if recording.period > 10:
        notes.append(
            f"Readings {recording.period:g} s apart miss most movements, and so most wear."
        )
    longest = max(_LONGEST_BREAK, 2 * recording.period)
    if (steps > longest).any():
        notes.append(f"Gaps are shortened to {longest:g} s.")
    return FrequencyRecord(np.append(0.0, np.minimum(steps, longest).cumsum()), values[good], notes)


def _find_heading(path: Path, reading: ReadingOptions) -> str | None:
    # Whatever is wrong with the file, reading it in full will say so.
    with suppress(InputError, OSError):
        for table in open_tables(path, reading, [_SIGNAL]):
            with closing(table.rows()) as rows:
                for _, cells in islice(rows, 100):
                    named = [
                        c.strip()
                        for c in cells
                        if isinstance(c, str) and _HEADING.search(c.strip())
                    ]
                    if named and sum(bool(str(cell).strip()) for cell in cells) > 1:
                        return named[0]
    return None
