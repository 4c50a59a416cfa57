"""What the API takes and gives. Values are SI, times Unix seconds, and the unknown is null."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from hydrotwin.live.messages import Message
from hydrotwin_schemas.alert import Severity
from hydrotwin_schemas.site import Role

PlantStatus = Literal["starting", "tracking", "uncertain", "stale"]
Values = list[float | None]


def _example(**values: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [values]})


class Problem(Message):
    """Why a request was refused."""

    model_config = _example(detail="there is no element 'pensock'; did you mean 'penstock'?")

    detail: str


class Readiness(Message):
    model_config = _example(ok=True, problems=[], warnings=["1 of 3 plants: no current estimate"])

    ok: bool
    problems: list[str]
    """Why it is not."""
    warnings: list[str]
    """What is wrong, but no reason to send clients elsewhere."""


class Identity(Message):
    """The caller, and what this server offers."""

    model_config = _example(
        name="shift-a", role="operator", tokens=True, demo=False, version="0.1.0", t=1.8e9
    )

    name: str
    role: Role
    tokens: bool
    """False where the server has none, and is open to its own machine."""
    demo: bool
    """The plants are simulated, and have the `/demo` route."""
    version: str
    t: float
    """The server's clock."""


class PlantSummary(Message):
    """One line of the fleet's overview."""

    id: str
    name: str
    status: PlantStatus
    reason: str
    """Why the status is not `tracking`."""
    t: float | None
    """Of the latest estimate."""
    power: float | None
    """Of all units together, in W; negative when pumping. Null unless the estimate is current."""
    alerts: int | None
    """How many are active and not shelved."""
    unacknowledged: int | None
    severity: Severity | None
    """The worst among the active ones."""
    links_up: int
    links: int


class PipeDescription(Message):
    """A pipe at its stations. The lists in `/profile` line up with these."""

    start: str
    """The node at position 0."""
    end: str
    length: float
    position: list[float]
    elevation: list[float]
    diameter: list[float]
    wall_thickness: list[float] | None
    design_head: list[float] | None
    """The head at which the pressure is `max_pressure`."""
    vapour_head: list[float]
    """The head at which the water boils."""
    axis: list[tuple[float, float]]
    """Position and elevation of each bend, which may lie between stations."""


class ElementDescription(Message):
    type: str
    nodes: list[str]
    """One, or `from` and `to`."""
    sizes: dict[str, float]
    """Each single number that the plant file gives it, such as `top` or `rated_flow`."""
    inputs: list[str]
    """The quantities that a scenario can schedule."""


class SignalDescription(Message):
    address: str
    role: Literal["drives", "measures"]
    element: str
    position: float | None
    """Metres along its pipe."""
    si_unit: str
    unit: str
    """As in the plant file: SI = value in this unit × `factor` + `shift`. Pressures are gauge."""
    factor: float
    shift: float
    sigma: float
    """Its noise, in SI."""


class PlantDescription(Message):
    """What does not change while the plant runs: enough to draw its long section."""

    id: str
    name: str
    period: float
    """Seconds between frames."""
    gravity: float
    density: float
    elements: dict[str, ElementDescription]
    pipes: dict[str, PipeDescription]
    signals: dict[str, SignalDescription]
    units: dict[str, str]
    """The SI unit of each address in `/state`."""
    limits: dict[str, float]
    """What this server accepts: the site file's `api.limits`."""


class Reading(Message):
    measured: float | None
    """Its last good reading."""
    t: float | None
    """The time of that reading."""
    expected: float | None
    """What the twin predicts for it now. It stands in for an excluded sensor."""
    state: Literal["idle", "used", "stale", "bad", "saturated", "outlier", "excluded"]


class State(Message):
    """Every element's quantities and parameters, and any probes that were asked for."""

    model_config = _example(
        t=1.8e9,
        status="tracking",
        reason="",
        values={"surge_tank.level": 1243.61, "penstock.head@450m": 1240.87},
        std={"surge_tank.level": 0.02, "penstock.head@450m": 0.14},
        signals={
            "surge_level": {"measured": 1243.58, "t": 1.8e9, "expected": 1243.6, "state": "used"}
        },
    )

    t: float
    status: PlantStatus
    """`stale`: the twin has stopped publishing, and these are the values at `t`."""
    reason: str
    values: dict[str, float | None]
    std: dict[str, float | None]
    signals: dict[str, Reading]


class PipeProfile(Message):
    position: list[float]
    head: Values
    head_std: Values
    pressure: Values
    flow: Values
    head_high: Values
    """The highest since `Profile.since`, peaks between frames included."""
    head_low: Values


class Profile(Message):
    """The grade line along every pipe, with its extremes of the last ten minutes."""

    t: float
    status: PlantStatus
    since: float
    pipes: dict[str, PipeProfile]


class History(Message):
    """Columns by address or signal id. Where rows are merged, `values` holds their mean."""

    model_config = _example(
        t=[1.8e9, 1.8e9 + 0.1],
        step=None,
        tracking=[1.0, 1.0],
        values={"surge_tank.level": [1243.61, 1243.62]},
        std={"surge_tank.level": [0.02, 0.02]},
        low={"surge_tank.level": [1243.61, 1243.62]},
        high={"surge_tank.level": [1243.61, 1243.62]},
        signals={},
        expected={},
    )

    t: list[float]
    step: float | None
    """Seconds that a row covers; null where each row is one frame."""
    tracking: list[float]
    """The share of each row's frames in which the twin's status was `tracking`."""
    values: dict[str, Values]
    std: dict[str, Values]
    low: dict[str, Values]
    high: dict[str, Values]
    signals: dict[str, Values]
    """The readings of the signals that were asked for."""
    expected: dict[str, Values]
    """What the twin predicted for those readings."""


class Body(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, extra="forbid", allow_inf_nan=False)


class Note(Body):
    model_config = _example(note="Crew sent to the valve chamber")

    note: Annotated[str, Field(max_length=1000, pattern=r"^[^\x00]*$")] | None = None
    """Kept in the audit trail."""


class Shelving(Note):
    model_config = _example(duration=3600, note="Transmitter is being replaced")

    duration: Annotated[float, Field(gt=0, le=30 * 86_400)]
    """Seconds until the alert shows again."""
