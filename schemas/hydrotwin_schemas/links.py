"""What a site file says about the links to a plant and to its SCADA."""

from collections.abc import Mapping
from ipaddress import ip_address
from typing import Annotated, Self

from pydantic import Field, model_validator

from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.fields import Duration, Name, Section
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.modbus_source import ModbusSource
from hydrotwin_schemas.opcua_source import OpcUaSource
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.plant_checks import at_key
from hydrotwin_schemas.secret import FilePath, Secret

SourceSettings = Annotated[OpcUaSource | ModbusSource, Field(discriminator="type")]


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_sources(plant: Plant, sources: Mapping[str, SourceSettings]) -> None:
    """Raises `InputError`, with a path that starts at the source's name."""
    readers: dict[str, str] = {}
    for name, source in sources.items():
        for signal in source.tags:
            path = (name, "tags", signal)
            if signal not in plant.signals:
                hint = suggest(signal, plant.signals)
                raise InputError(f"the plant file has no such signal; {hint}", path=path)
            if readers.setdefault(signal, name) != name:
                raise InputError(f"the source {readers[signal]} reads it already", path=path)
    lines: dict[str, str] = {}
    for name, source in sources.items():
        line = source.serial if isinstance(source, ModbusSource) else None
        if line and lines.setdefault(line.port, name) != name:
            cause = f"{lines[line.port]} uses this port; join the two and give tags their 'device'"
            raise InputError(cause, path=(name, "serial", "port"))


class OpcUaUser(Section):
    """Someone who may log in to the twin's OPC UA server."""

    password: Secret
    """Where the password is kept."""
    acknowledge: bool = False
    """May acknowledge alarms as well as read."""


class OpcUaServerSettings(Section):
    """The OPC UA server from which the plant's SCADA reads the twin."""

    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    """The address to listen on. Any but loopback needs `certificates`."""
    port: Annotated[int, Field(ge=0, le=65535)] = 4840
    """0 takes a free port."""
    certificates: FilePath | None = None
    """A folder made by `hydrotwin certificate`. With it, every session is encrypted, and must come
    from a trusted certificate or from one of the `users`."""
    users: dict[Name, OpcUaUser] = {}
    """By user name. Needs `certificates`."""
    trusted_may_acknowledge: bool = False
    """A client with a trusted certificate may acknowledge alarms without a user's login."""
    interval: Annotated[Duration, Field(ge=0.1, le=60)] = 0.5
    """Time between updates of the values. Alarms do not wait for it."""
    probes: dict[Name, tuple[str, ...]] = {}
    """By plant, places along pipes to offer as single values, such as `penstock.pressure@450m`."""

    def check_probes(self, plants: Mapping[str, Plant]) -> None:
        """Raises `InputError`, with a path that starts at `probes`."""
        for plant_id, addresses in self.probes.items():
            with at_key("probes", plant_id):
                if plant_id not in plants:
                    raise ValueError(f"there is no such plant; {suggest(plant_id, plants)}")
                for address in addresses:
                    Layout(plants[plant_id]).recipe(address)

    @model_validator(mode="after")
    def _demand_encryption(self) -> Self:
        remedy = "make a folder with `hydrotwin certificate DIR` and name it under 'certificates'"
        if self.certificates is None and not is_loopback(self.host):
            raise InputError(f"beyond loopback, sessions are encrypted: {remedy}", path=("host",))
        if self.certificates is None and self.users:
            raise InputError(f"passwords need encryption: {remedy}", path=("users",))
        return self
