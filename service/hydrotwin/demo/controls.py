"""What a newcomer can do to the simulated plant. The twin is told none of it."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Literal

from pydantic import Field

from hydrotwin.api.models import Body
from hydrotwin.live.messages import Message

Action = Literal["load", "trip", "burst", "rockfall", "drift", "repair"]


class DemoAction(Body):
    action: Action
    target: Annotated[str, Field(max_length=200)] | None = None
    """A unit, pipe or signal from `targets`. Without it the first; for `load`, every unit."""
    opening: Annotated[float, Field(ge=0, le=1)] | None = None
    """Where `load` takes the unit. Without it, it goes between part load and high load."""


class DemoState(Message):
    targets: dict[Action, list[str]]
    """What each action can be done to in this plant."""
    faults: list[str]
    """What is wrong with the simulated plant now, in words."""
    done: str = ""
    """What the last action did, in words."""


DemoControls = Callable[[str, DemoAction | None], Awaitable[DemoState]]
"""Does something to the plant of that id, or with None only asks."""
