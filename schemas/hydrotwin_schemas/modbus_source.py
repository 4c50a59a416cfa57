"""Modbus devices as a source of signals."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import Duration, Section
from hydrotwin_schemas.tag_table import or_from_csv

Table = Literal["coil", "discrete", "input", "holding"]
Kind = Literal["bit", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]
Device = Annotated[int, Field(ge=0, le=255)]

BIT_TABLES = ("coil", "discrete")
_MODICON_TABLES: dict[str, Table] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
_LOWER = BeforeValidator(lambda given: given.lower() if isinstance(given, str) else given)
_UPPER = BeforeValidator(lambda given: given.upper() if isinstance(given, str) else given)


class Point(NamedTuple):
    """A tag with nothing left to default, and its address as it goes on the wire."""

    device: int
    table: Table
    start: int
    kind: Kind
    order: Order
    bit: int | None = None
    scale: float = 1.0
    offset: float = 0.0

    @property
    def width(self) -> int:
        return 1 if self.kind == "bit" else int(self.kind[-2:]) // 16


def _check_digits(given: Any) -> str:
    digits = str(given).removesuffix(".0")  # as a column with gaps is exported
    if not re.fullmatch(r"[0-9]{1,6}|0[xX][0-9a-fA-F]{1,4}", digits):
        hint = "; give a register's bit under 'bit'" * bool(re.fullmatch(r"\d+[.:/]\d+", digits))
        raise ValueError(f"'{str(given)[:40]}' is not an address such as 100 or 40101{hint}")
    return digits


class ModbusTag(Section):
    """A value in a device. Its reading is the raw number × `scale` + `offset`."""

    address: Annotated[str, BeforeValidator(_check_digits, json_schema_input_type=int | str)]
    """Of its first register or its bit, written as the source's `addressing` says."""
    table: Annotated[Table, _LOWER] | None = None
    """Needed with plain addresses."""
    type: Annotated[Kind, _LOWER] | None = None
    """Needed for registers, unless `bit` is given."""
    bit: Annotated[int, Field(ge=0, le=15)] | None = None
    """One bit of a register; 0 is the least significant."""
    order: Annotated[Order, _UPPER] | None = None
    """Where it differs from the source's."""
    scale: float = 1.0
    """Multiplies the raw number."""
    offset: float = 0.0
    """Is added after `scale`."""
    device: Device | None = None
    """Where it differs from the source's."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scale == 0:
            raise InputError("must not be zero", path=("scale",))
        if self.bit is not None and self.type not in (None, "bit"):
            raise InputError(f"a single bit is no {self.type}", path=("type",))
        return self


class SerialLine(Section):
    """An RS-485 or RS-232 line, with 8 data bits."""

    port: Annotated[str, Field(min_length=1)]
    """Such as `/dev/ttyUSB0`."""
    baud: Annotated[int, Field(ge=300, le=4_000_000)]
    """Bits a second."""
    parity: Literal["none", "even", "odd"]
    """As set in the devices."""
    stop_bits: Literal[1, 2] = 1
    """As set in the devices."""


class ModbusSource(Section):
    """A Modbus TCP server, or a serial line, that has some of the plant's signals."""

    type: Literal["modbus"]
    """The protocol."""
    host: Annotated[str, Field(pattern=r"^[\w.:%-]+$")] | None = None
    """Name or address of the device or its gateway."""
    port: Annotated[int, Field(ge=1, le=65535)] = 502
    """Its TCP port."""
    rtu_over_tcp: bool = False
    """The host is a serial server that passes RTU frames on unchanged."""
    serial: SerialLine | None = None
    """For Modbus RTU, in place of `host`."""
    device: Device = 1
    """The unit id, or slave address."""
    addressing: Literal["plain", "modicon"]
    """`plain`: as on the wire, from 0. `modicon`: 40001 or 400001 is the first holding register."""
    order: Annotated[Order, _UPPER] | None = None
    """The order of the bytes on the wire, A being the most significant. Needed past 16 bits."""
    tags: Annotated[
        dict[str, ModbusTag], Field(min_length=1), or_from_csv(ModbusTag, dict[str, ModbusTag])
    ]
    """By the signal's id in the plant file; or the name of a CSV file that holds them."""
    interval: Annotated[Duration, Field(ge=0.01, le=3600)] | None = None
    """Time between polls. By default, once a frame."""
    timeout: Annotated[Duration, Field(ge=0.01, le=30)] = 1.0
    """How long a reply may take."""
    max_registers: Annotated[int, Field(ge=4, le=125)] = 125
    """The most that a device gives in one reply; it is asked for up to 16 times as many bits."""
    max_gap: Annotated[int, Field(ge=0, le=123)] = 0
    """Unused addresses that may be read to join two requests into one."""

    @property
    def rtu(self) -> bool:
        return self.rtu_over_tcp or self.serial is not None

    def point(self, signal: str) -> Point:
        tag = self.tags[signal]
        table, start = _plain(tag) if self.addressing == "plain" else _modicon(tag)
        order = tag.order or self.order
        device = self.device if tag.device is None else tag.device
        kind = _kind(tag, table)
        point = Point(device, table, start, kind, order or "ABCD", tag.bit, tag.scale, tag.offset)
        if point.width > 1 and order is None:
            raise ValueError(f"{kind} needs an 'order': ABCD, CDAB, BADC or DCBA")
        if start + point.width > 65536:
            raise ValueError(f"address {tag.address} reaches past the end of the table")
        if self.rtu and not 1 <= device <= 247:
            raise ValueError(f"on a serial line, 'device' is from 1 to 247, not {device}")
        return point

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.host is None) == (self.serial is None):
            raise InputError("give either 'host' or 'serial'")
        if self.host and self.host.count(":") == 1:
            raise InputError("give the port under 'port'", path=("host",))
        for signal in self.tags:
            try:
                self.point(signal)
            except ValueError as error:
                raise InputError(str(error), path=("tags", signal)) from None
        return self


def _plain(tag: ModbusTag) -> tuple[Table, int]:
    if tag.table is None:
        raise ValueError(
            "a plain address needs its 'table': coil, discrete, input or holding; "
            "for addresses such as 40001, write 'addressing: modicon'"
        )
    return tag.table, int(tag.address, 16 if "x" in tag.address.lower() else 10)


def _modicon(tag: ModbusTag) -> tuple[Table, int]:
    digits = tag.address
    if tag.table == "coil":  # spreadsheets drop a coil's leading zeros
        digits = digits.zfill(5)
    table = _MODICON_TABLES.get(digits[0])
    if table is None or len(digits) < 5 or not digits.isdigit() or int(digits[1:]) == 0:
        raise ValueError(
            f"{tag.address} is no modicon address: those have five or six digits and count from "
            "00001 (coil), 10001 (discrete), 30001 (input) or 40001 (holding)"
        )
    if tag.table not in (None, table):
        raise ValueError(f"address {tag.address} is in the table '{table}', not '{tag.table}'")
    return table, int(digits[1:]) - 1


def _kind(tag: ModbusTag, table: Table) -> Kind:
    if table in BIT_TABLES:
        if tag.type not in (None, "bit") or tag.bit is not None:
            raise ValueError(f"the table '{table}' holds single bits: leave out 'type' and 'bit'")
        return "bit"
    if tag.bit is not None:
        return "bit"
    if tag.type is None or tag.type == "bit":
        raise ValueError("a register needs a 'type', such as uint16 or float32, or a 'bit' number")
    return tag.type
