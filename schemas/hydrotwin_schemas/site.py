"""The site file: the plants that one service follows, and how it is reached."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, AwareDatetime, Field, model_validator

from hydrotwin_schemas.document import Document
from hydrotwin_schemas.errors import InputError, KeyPath, suggest
from hydrotwin_schemas.fields import ByShape, Duration, Format, Measure, Name, Section
from hydrotwin_schemas.links import OpcUaServerSettings, SourceSettings, check_sources, is_loopback
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.secret import FilePath, Secret, paths_from
from hydrotwin_schemas.store_settings import StoreSettings
from hydrotwin_schemas.units import Dimension
from hydrotwin_schemas.webhook import WebhookSettings

Role = Literal["viewer", "operator", "admin"]
Count = Annotated[int, Field(ge=1, le=10**9)]


def _check_hash(text: str) -> str:
    # The text is not repeated in the message: it may be the token itself.
    if not re.fullmatch(r"sha256:[0-9a-f]{64}", text):
        raise ValueError("expected the hash that `hydrotwin token` prints, starting with sha256:")
    return text


def _check_origin(text: str) -> str:
    if not re.fullmatch(r"https?://[^/\s*]+", text):
        raise ValueError("write an origin as https://host or https://host:port, with no path")
    return text.lower()


class Token(Section):
    """One person's or program's access. Its name is what the audit trail shows."""

    hash: Annotated[
        Annotated[str, AfterValidator(_check_hash)] | Secret,
        ByShape(lambda given: int(isinstance(given, dict | Secret))),
    ]
    """As `hydrotwin token` prints it, or where it is kept."""
    role: Role
    """A `viewer` reads. An `operator` also acknowledges, shelves and runs what-if scenarios.
    An `admin` also enters inspection results."""
    plants: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """The plants that it opens. Without this, all."""
    expires: AwareDatetime | None = None
    """When it stops working, such as 2030-01-01T00:00Z."""

    def digest(self) -> str:
        return self.hash if isinstance(self.hash, str) else _check_hash(self.hash.reveal())


class Tls(Section):
    """The listener's certificate."""

    certificate: FilePath
    """A PEM file, with the chain."""
    key: FilePath
    """A PEM file with the private key."""
    password: Secret | None = None
    """Of the key."""


class Limits(Section):
    """What one API server does for its clients. Anything more is refused."""

    body_bytes: Count = 65_536
    """The size of a request's body."""
    requests: Count = 100
    """Requests in progress at once."""
    streams: Count = 500
    """Open WebSockets."""
    stream_stall: Duration = 10.0
    """A WebSocket client that takes nothing for this long is dropped."""
    probes: Count = 32
    """Addresses and signals in one query."""
    history_span: Duration = 3660 * 86_400.0
    """The range of one history query."""
    history_points: Count = 20_000
    """Rows in its answer."""
    what_if_duration: Duration = 1800.0
    """The `duration` of a what-if scenario."""
    what_if_time: Duration = 60.0
    """How long one may take to compute."""
    what_if_at_once: Annotated[int, Field(ge=1, le=64)] = 1
    """How many are computed at once by each worker, each in a process of its own."""


class Api(Section):
    """The listener for the page, REST and WebSocket."""

    host: str = "127.0.0.1"
    """The address to listen on. Anything but loopback needs `tokens`."""
    port: Annotated[int, Field(ge=0, le=65_535)] = 8000
    """0 takes any free port."""
    tls: Tls | None = None
    """Serve HTTPS and WSS."""
    origins: tuple[Annotated[str, AfterValidator(_check_origin)], ...] = ()
    """Other sites whose pages may call the API, such as https://dashboard.example.com."""
    limits: Limits = Field(default_factory=Limits)
    """Sizes, ranges and numbers at once."""


class SitePlant(Section):
    """One plant, and how its signals arrive."""

    file: FilePath
    """Its plant file."""
    sources: Annotated[dict[Name, SourceSettings], Field(min_length=1)]
    """The OPC UA servers and Modbus devices that have its signals, by a name of your choice."""
    period: Annotated[float, Measure(Dimension.TIME, least=0.01, most=60)] = 0.1
    """Time between frames."""
    look_ahead_period: Annotated[float, Measure(Dimension.TIME, least=1, most=20)] = 4.0
    """Time between the starts of two look-aheads."""
    webhooks: tuple[WebhookSettings, ...] = ()
    """Where its alerts are posted."""


class Site(Document):
    """Everything that `hydrotwin serve` runs. Paths start at this file's folder."""

    format: Format = 1
    """The version of this file's format."""
    data: FilePath = Field(Path("data"), validate_default=True)
    """The folder for the SQLite store, spools and certificates."""
    plants: Annotated[dict[Name, SitePlant], Field(min_length=1)]
    """By id, which names the plant in URLs and in the store."""
    store: StoreSettings = Field(default_factory=StoreSettings)
    """Where history is kept, and for how long."""
    opcua_server: OpcUaServerSettings | None = None
    """Publish estimates and alarms to the plant's SCADA."""
    redis: Secret | None = None
    """The URL of the Redis server that joins a fleet's workers and API servers."""
    api: Api = Field(default_factory=Api)
    """The listener."""
    tokens: dict[Annotated[str, Field(min_length=1, max_length=100)], Token] = {}
    """By name. Without any, the API is open to this machine and to no other."""
    look_ahead_processes: Annotated[int, Field(ge=1, le=64)] = 1
    """How many processes share a worker's look-aheads."""

    @classmethod
    def parse(cls, text: str, file: str | None = None) -> Self:
        with paths_from(Path(file or "").parent):
            return super().parse(text, file)

    def load_plant(self, plant_id: str) -> Plant:
        """Read one plant's file, and check what this file says about it."""
        entry = self.plants[plant_id]
        if not entry.file.is_file():
            raise self.error(("plants", plant_id, "file"), f"there is no file {entry.file}")
        plant = Plant.load(entry.file)
        try:
            check_sources(plant, entry.sources)
        except InputError as error:
            raise self.error_below(("plants", plant_id, "sources"), error) from None
        return plant

    def error_below(self, path: KeyPath, error: InputError) -> InputError:
        """An error about a part of this file, with the file's name and the line."""
        return error if error.file else self.error(path + error.path, error.cause)

    def token_digests(self) -> dict[str, str]:
        """The tokens' names by their hashes, read from wherever those are kept."""
        names: dict[str, str] = {}
        for name, token in self.tokens.items():
            try:
                digest = token.digest()
            except ValueError as error:
                raise self.error(("tokens", name, "hash"), str(error)) from None
            if digest in names:
                raise self.error(("tokens", name, "hash"), f"is also that of {names[digest]}")
            names[digest] = name
        return names

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        if not self.tokens and not is_loopback(self.api.host):
            cause = "without tokens only loopback is served; make one with `hydrotwin token`"
            raise InputError(cause, path=("api", "host"))
        for name, token in self.tokens.items():
            for plant_id in token.plants or ():
                if plant_id not in self.plants:
                    cause = f"there is no plant '{plant_id}'; {suggest(plant_id, self.plants)}"
                    raise InputError(cause, path=("tokens", name, "plants"))
        return self
