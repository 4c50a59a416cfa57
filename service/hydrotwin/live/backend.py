"""All that the API needs of the plants' runners, wherever those run."""

from collections.abc import Mapping
from typing import Protocol

from hydrotwin.live.hub import Hub
from hydrotwin.live.messages import Command


class Backend(Protocol):
    @property
    def hubs(self) -> Mapping[str, Hub]:
        """One for each plant of the site. The backend passes each runner's updates to its hub."""

    async def ask(self, plant_id: str, command: Command) -> bytes:
        """The JSON with which the plant's runner answers. Raises `Refusal`."""

    def problems(self) -> list[str]:
        """What keeps this process from serving, such as Redis being down. For `/readyz`."""

    async def run(self) -> None:
        """Work until cancelled, then shut down cleanly."""
