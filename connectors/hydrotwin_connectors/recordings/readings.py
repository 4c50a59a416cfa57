"""A cell as a signal's reading: a number in the signal's unit, or missing, or bad."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from hydrotwin_connectors.recordings.headings import plain, text_of
from hydrotwin_connectors.recordings.numbers import read_number
from hydrotwin_connectors.recordings.options import DecimalMark
from hydrotwin_connectors.recordings.tables import Cell
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import Conversion, Dimension, conversion

# Until frames are made, a reading is one float.
MISSING, BAD = math.nan, math.inf
SAME = Conversion(1.0)

_WORDS = {
    **dict.fromkeys(("", "nan", "na", "null", "none", "nil", "nat", "nodata"), MISSING),
    **dict.fromkeys(("true", "on", "yes", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "off", "no", "falsch", "faux"), 0.0),
}
_GOOD_WORDS = ("good", "ok", "valid", "true", "yes", "normal", "gut", "wahr", "bon")
_BAD_WORDS = ("bad", "uncertain", "invalid", "false")
_MOST_TEXTS = 20


class Readings:
    """Reads cells, and remembers what it had to convert or could not read."""

    def __init__(self, signals: Sequence[str], plant: Plant | None, mark: DecimalMark) -> None:
        self.mark = mark
        self._signals, self._plant = signals, plant
        self._texts: Counter[str] = Counter()
        self._unit_notes: dict[int, str] = {}
        self.conversion = lru_cache(maxsize=4096)(self._conversion)

    def read(self, cell: Cell, signal: int, stated: Conversion = SAME) -> float:
        """`stated` converts from the unit of the cell's column, unless the cell has its own."""
        try:
            value = float(cell if self.mark == "point" else _with_point(cell))
        except ValueError:
            return self._read_text(str(cell), signal, stated) if cell else MISSING
        return value * stated.factor + stated.shift

    def _read_text(self, text: str, signal: int, stated: Conversion) -> float:
        if number := read_number(text, self.mark):
            own = self.conversion(signal, number[1]) if number[1] else stated
            if own is not None:
                return number[0] * own.factor + own.shift
        elif (word := plain(text[:40])) in _WORDS and (word or "#" not in text):
            return _WORDS[word]
        if len(self._texts) < _MOST_TEXTS or text[:40] in self._texts:
            self._texts[text[:40]] += 1
        return BAD

    def _conversion(self, signal: int, unit: str) -> Conversion | None:
        """From `unit` to the signal's own; None if `unit` is not one for this signal."""
        if self._plant is None:
            return SAME
        name = self._signals[signal]
        declared = self._plant.signals[name]
        unit = unit.strip("[]() ")
        # A scale says that the readings are not in the signal's unit to begin with.
        if unit.casefold() == declared.unit.casefold() or declared.scale != 1:
            return SAME
        dimension = self._plant.address(declared.address).dimension
        if not unit or (dimension is Dimension.RATIO and unit not in ("%", "pu", "p.u.")):
            return None
        try:
            given, own = conversion(unit, dimension), conversion(declared.unit, dimension)
        except ValueError:
            return None
        if given != own:
            self._unit_notes[signal] = f"{name} is converted from {unit} to {declared.unit}."
        return Conversion(given.factor / own.factor, (given.shift - own.shift) / own.factor)

    def stated(self, signal: int, unit: str, subheadings: Sequence[str] = ()) -> Conversion:
        """The conversion for a unit in a heading, or else for one in the rows below it."""
        for text in filter(None, (unit, *subheadings)):
            if found := self.conversion(signal, text):
                return found
        if self._plant and plain(unit):
            name = self._signals[signal]
            own = self._plant.signals[name].unit
            self._unit_notes[signal] = f"{name} is read as {own}, though the file says '{unit}'."
        return SAME

    def notes(self) -> list[str]:
        notes = list(self._unit_notes.values())
        if self._texts:
            texts = ", ".join(f"'{t.strip()}' ({n:,}×)" for t, n in self._texts.most_common(5))
            notes.append(f"Texts in place of numbers count as bad readings: {texts}.")
        return notes


def _with_point(cell: Cell) -> Cell:
    """A point in the text is made unreadable, since here it can only group thousands."""
    return cell.replace(".", "!").replace(",", ".") if isinstance(cell, str) else cell


class Qualities:
    """Tells which entries of a quality column mark a good reading."""

    def __init__(self, heading: str, cells: Iterable[Cell], good: str | None) -> None:
        self._heading, self._good = heading, good
        self._bad: dict[str, None] = {}
        self._codes = range(0) if good is not None else _good_codes(heading, cells)
        self.judge = lru_cache(maxsize=256)(self._judge)

    def notes(self) -> list[str]:
        """A word for good in another language would otherwise empty the recording unexplained."""
        if self._good is not None or not self._bad:
            return []
        entries = ", ".join(f"'{text}'" for text in self._bad)
        return [
            f"Unknown entries of '{self._heading}' count as bad quality: {entries}. "
            "--good-quality names the entry that marks a good reading."
        ]

    def _judge(self, cell: Cell) -> Quality:
        if not self._is_good(cell):
            text = text_of(cell)
            if (
                len(self._bad) < 5
                and not plain(text).startswith(_BAD_WORDS)
                and _code(text) is None
            ):
                self._bad[text[:40]] = None
            return Quality.BAD
        # As in hydrotwin's own exports, which must replay to the same estimates.
        return Quality.HELD if "held" in text_of(cell).lower() else Quality.GOOD

    def _is_good(self, cell: Cell) -> bool:
        text = text_of(cell)
        if self._good is not None:
            return text.casefold() == self._good.casefold()
        if (code := _code(text)) is not None:
            return code in self._codes
        return not text or plain(text).startswith(_GOOD_WORDS)


def _code(text: str) -> int | None:
    try:
        return int(text, 16) if text[:2].lower() == "0x" else int(float(text.replace(",", ".")))
    except (ValueError, OverflowError):
        return None


def _good_codes(heading: str, cells: Iterable[Cell]) -> range:
    """Zero is good in OPC UA and bad in OPC DA, so the other codes must tell which this is."""
    if plain(heading).endswith(("validity", "valid", "good")):
        return range(1, 2)
    seen: set[int] = set()
    for cell in cells:
        text = text_of(cell)
        code = _code(text)
        if code is None:
            if plain(text).startswith(_GOOD_WORDS):
                return range(0)
        elif 128 <= code < 256:
            return range(128, 256)
        elif code < 0 or code >= 1 << 30:
            return range(1 << 30)
        elif len(seen) < 10:
            seen.add(code)
    if seen <= {0} or seen == {1}:
        return range(2)
    raise InputError(
        f"the column '{heading}' is ambiguous: it holds {', '.join(map(str, sorted(seen)))}; "
        "say which of them marks a good reading with --good-quality"
    )
