"""What a Modbus tag would read one address further up or down, and which tags overlap.

It goes by the registers that the tags have read anyway: reading others may set a device off.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations

from hydrotwin.commissioning.survey import Heard
from hydrotwin_connectors.modbus.registers import decode

SHIFTS = {-1: "one lower", 1: "one higher"}


def shifted(heard: Mapping[str, Heard], name: str) -> Iterator[tuple[int, Heard]]:
    """By each shift for which enough is known."""
    own = heard[name]
    if (point := own.point) is None or point.kind == "bit":
        return
    known = {
        address: word
        for other in heard.values()
        if other.point and _shares_table(own, other)
        for address, word in enumerate(other.registers, other.point.start)
    }
    for shift in SHIFTS:
        addresses = range(point.start + shift, point.start + shift + point.width)
        least = addresses[0 if point.order in ("CDAB", "DCBA") else -1]
        # A float's least significant word holds less than 1% of it.
        words = {least: 0} | known if point.kind.startswith("float") else known
        if all(address in words for address in addresses):
            registers = [words[address] for address in addresses]
            yield shift, Heard(reading=decode(point, registers), point=point, registers=registers)


def overlaps(heard: Mapping[str, Heard]) -> Iterator[tuple[str, str]]:
    """Numbers that begin at different addresses and yet share a register."""
    numbers = [(n, one.point) for n, one in heard.items() if one.point and one.point.kind != "bit"]
    for (name, point), (other, near) in combinations(numbers, 2):
        apart = near.start - point.start
        if apart and -near.width < apart < point.width and _shares_table(heard[name], heard[other]):
            yield name, other


def _shares_table(one: Heard, other: Heard) -> bool:
    places = {(h.source, h.point and (h.point.device, h.point.table)) for h in (one, other)}
    return len(places) == 1
