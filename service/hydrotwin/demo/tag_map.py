"""Where the simulated plant's signals are, for its servers and for the twin's site file alike."""

from typing import Any, NamedTuple

from hydrotwin_schemas.elements.surfaces import Reservoir, Storage
from hydrotwin_schemas.plant import Plant

NAMESPACE = "urn:hydrotwin:demo"
PERIOD = 0.1


class Ports(NamedTuple):
    opcua: int = 0
    modbus: int = 0


def split_signals(plant: Plant) -> tuple[list[str], list[str]]:
    """Those on OPC UA and those on Modbus, which has the levels, as an outstation would."""
    surfaces = plant.all(Reservoir) | plant.all(Storage)
    remote = [n for n, s in plant.signals.items() if plant.address(s.address).element in surfaces]
    return [name for name in plant.signals if name not in remote], remote


def sources(plant: Plant, host: str, ports: Ports) -> dict[str, Any]:
    """The plant's `sources` in a site file."""
    by_opcua, by_modbus = split_signals(plant)
    powerhouse = {
        "type": "opcua",
        "url": f"opc.tcp://{host}:{ports.opcua}",
        "namespace": NAMESPACE,
        "tags": {name: f"s={name}" for name in by_opcua},
    }
    outstation = {
        "type": "modbus",
        "host": host,
        "port": ports.modbus,
        "addressing": "plain",
        "order": "ABCD",
        "tags": {
            name: {"table": "input", "address": 2 * i, "type": "float32"}
            for i, name in enumerate(by_modbus)
        },
    }
    both: dict[str, dict[str, Any]] = {"powerhouse": powerhouse, "outstation": outstation}
    return {name: source for name, source in both.items() if source["tags"]}
