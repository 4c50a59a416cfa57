"""What a user can say about a recording that the file itself leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args, get_type_hints
from zoneinfo import ZoneInfo, available_timezones

from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.text import check_encoding

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "d", "excel"]


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """How to read a recording. Whatever is left out is found from the file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """By signal id, the column or tag that holds it, where the two names differ."""
    time_column: str | None = None
    """The heading of the column that holds the time."""
    time_unit: TimeUnit | None = None
    """Of times that are plain numbers; `excel` is a spreadsheet's serial date."""
    date_order: DateOrder | None = None
    """Of day, month and year in dates such as 04/03/2026."""
    timezone: str | None = None
    """Of time stamps that name none, such as Europe/Oslo."""
    decimal: DecimalMark | None = None
    """The decimal mark."""
    good_quality: str | None = None
    """The entry in a quality column that marks a good reading."""
    encoding: str | None = None
    """Of a text file, such as cp1251."""
    sheet: str | None = None
    """The name of the sheet in a workbook."""

    def __post_init__(self) -> None:
        for name in ("time_unit", "date_order", "decimal"):
            choices = get_args(get_args(get_type_hints(ReadingOptions)[name])[0])
            if (given := getattr(self, name)) not in (None, *choices):
                raise InputError(f"'{given}' is no {name}; {suggest(str(given), choices)}")
        if self.encoding is not None:
            check_encoding(self.encoding)
        self.zone()

    def zone(self) -> ZoneInfo | None:
        if self.timezone is None:
            return None
        try:
            return ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            hint = suggest(self.timezone, sorted(available_timezones()))
            raise InputError(f"'{self.timezone[:60]}' is no time zone; {hint}") from None
