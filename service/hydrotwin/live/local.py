"""The backend of a service that is one process: each runner publishes straight to its hub."""

import asyncio

from hydrotwin.live.hub import Hub
from hydrotwin.live.messages import Command
from hydrotwin.live.resources import Resources
from hydrotwin.live.runner import PlantRunner


class LocalBackend:
    def __init__(self, resources: Resources) -> None:
        plants, site = resources.plants, resources.site
        self.hubs = {name: Hub(plant, site.plants[name].period) for name, plant in plants.items()}
        self._runners = {
            name: PlantRunner(resources, name, self.hubs[name].publish) for name in plants
        }

    async def ask(self, plant_id: str, command: Command) -> bytes:
        return await self._runners[plant_id].ask(command)

    def problems(self) -> list[str]:
        """One plant's failure must not take the others out of a load balancer."""
        if any(hub.health().phase == "starting" for hub in self.hubs.values()):
            return ["the twins are starting"]
        if not any(hub.has_estimate for hub in self.hubs.values()):
            return ["no plant has a current estimate"]
        return []

    async def run(self) -> None:
        """Raises `InputError` if no plant can start, for a cause that only the user can mend."""
        runners = self._runners.values()
        tasks = [asyncio.create_task(runner.run()) for runner in runners]
        try:
            errors = [await runner.first_start for runner in runners]
            if errors[0] and all(errors):
                raise errors[0]
            await asyncio.wait(tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
