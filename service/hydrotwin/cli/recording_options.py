"""The options of every command that reads recordings, defined once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from hydrotwin_connectors.recordings.options import DateOrder, DecimalMark, ReadingOptions, TimeUnit
from hydrotwin_schemas.errors import InputError


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading the recording")


def _reading_options(
    *,
    column: Annotated[
        list[str] | None, _option("Where a signal has another name in the file.", "SIGNAL=NAME")
    ] = None,
    time_column: Annotated[str | None, _option("The column that holds the time.", "NAME")] = None,
    time_unit: Annotated[TimeUnit | None, _option("Of times that are plain numbers.")] = None,
    date_order: Annotated[DateOrder | None, _option("Of dates such as 04/03/2026.")] = None,
    timezone: Annotated[str | None, _option("Of local times, as in Europe/Oslo.", "ZONE")] = None,
    decimal: Annotated[DecimalMark | None, _option("The decimal mark.")] = None,
    good_quality: Annotated[str | None, _option("The quality of a good reading.", "CODE")] = None,
    encoding: Annotated[str | None, _option("Of a text file, such as cp1251.", "NAME")] = None,
    sheet: Annotated[str | None, _option("The sheet of a workbook.", "NAME")] = None,
) -> ReadingOptions:
    columns = {}
    for pair in column or []:
        signal, _, name = pair.partition("=")
        if not (signal.strip() and name.strip()):
            raise InputError(f"write --column as SIGNAL=NAME, not '{pair}'")
        columns[signal.strip()] = name.strip()
    return ReadingOptions(
        columns=columns,
        time_column=time_column,
        time_unit=time_unit,
        date_order=date_order,
        timezone=timezone,
        decimal=decimal,
        good_quality=good_quality,
        encoding=encoding,
        sheet=sheet,
    )


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags above, in place of its parameter `reading: ReadingOptions`."""
    flags = inspect.signature(_reading_options).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    parameters = [*own, *flags.values()]

    @wraps(command)
    def run(**given: Any) -> None:
        reading = _reading_options(**{name: given.pop(name) for name in flags})
        command(**given, reading=reading)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
