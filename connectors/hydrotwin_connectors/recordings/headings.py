"""What the headings of columns and the names of tags stand for."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from hydrotwin_connectors.recordings.tables import Cell
from hydrotwin_schemas.errors import InputError, suggest

TAG = re.compile(
    r"(tag|var|variable|signal|point|item|channel|sensor|parameter|series|datapoint|node)"
    r"(name|id|path)?|name|id|field|key|variablenname|messstelle"
)
VALUE = re.compile(
    r"(var|tag|real|raw)?(value|val|reading)y?|(mess)?wert|valeur|valor|valore|verdi"
)
QUALITY = re.compile(
    r"(quality|status|state|qualitat|qualite|qc)(code)?|validity|(is)?(valid|good)"
)
UNIT = re.compile(r"(eng|engineering)?units?|uom|einheit|unite|unidad|enhet")
DATE = re.compile(r"date|datum|dato|fecha|data|day")
TIME = re.compile(
    r"t|ts|dt|utc|epoch|unix|sec|secs|seconds|ms|tid|zeit|uhrzeit|heure|hora|ora|temps|tempo"
    r"|tiempo|elapsed|clock|horodatage|zeitstempel|zeitpunkt|tidspunkt|klokkeslett"
    r"|(date|local|utc|unix|event|source|sample|log)?(time|timestamp)(string|utc)?|dateandtime"
)
MILLISECONDS = re.compile(r"ms|msec|millis|millitm|milliseconds?")

_UNIT_BEHIND = re.compile(r"(.*\S)\s*(?:\[([^][]*)\]|\(([^()]*)\)|\s(?:in|/)\s(\S+))")


def text_of(cell: Cell) -> str:
    return (cell if isinstance(cell, str) else f"{cell:.15g}").strip().strip("'\"")[:300]


def words(heading: str) -> list[str]:
    """Without case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", heading.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def plain(heading: str) -> str:
    return "".join(words(heading))


def split_unit(heading: str) -> tuple[str, str]:
    """'Level [m]' as 'Level' and 'm'."""
    if match := _UNIT_BEHIND.fullmatch(heading):
        return match[1], (match[2] or match[3] or match[4] or "").strip()
    return heading, ""


def _key(name: str) -> str:
    """Like `plain`, but numbers stay apart: unit 1.12 is not unit 11.2."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words(name)))


class Names:
    """Finds the signal that a heading or a tag names."""

    def __init__(self, signals: Sequence[str], columns: Mapping[str, str]) -> None:
        for signal in columns:
            if signal not in signals:
                raise InputError(f"--column names no signal '{signal}'; {suggest(signal, signals)}")
        self.written = [columns.get(signal, signal) for signal in signals]
        """By signal, the name to look for."""
        self._exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for index, name in enumerate(self.written):
            self._exact.setdefault(name, []).append(index)
            self._loose.setdefault(_key(name), []).append(index)
        self.find = lru_cache(maxsize=20_000)(self._find)

    def _find(self, heading: str) -> tuple[Sequence[int], int]:
        """The signals' positions, and by how many steps the heading differs from their name."""
        if heading in self._exact:
            return self._exact[heading], 0
        bare = split_unit(heading)[0]
        value = re.sub(r"(?i)[ ._|:](value|valuey|pv)$", "", bare)
        leaf = re.split(r"[\\/]", value)[-1]
        for steps, name in enumerate((heading, bare, value, leaf), start=1):
            found = self._exact.get(name) or self._loose.get(_key(name) or "-", [])
            if len({self.written[index] for index in found}) == 1:
                return found, steps
        return (), 0
