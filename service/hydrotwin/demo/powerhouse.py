"""A simulated plant that runs in real time behind its controllers."""

import asyncio
import logging
import math
import time

from hydrotwin.demo.controllers import Controllers
from hydrotwin.demo.simulated_plant import SimulatedPlant
from hydrotwin.demo.tag_map import PERIOD, Ports
from hydrotwin_schemas.plant import Plant

_LONGEST_CATCH_UP = 10.0


class Powerhouse:
    def __init__(self, plant: Plant, seed: int = 0) -> None:
        for library in "asyncua", "pymodbus":
            logging.getLogger(library).setLevel(logging.CRITICAL)
        self.simulated = SimulatedPlant(plant, PERIOD, seed)
        self._controllers = Controllers(plant)

    async def start(self, host: str, ports: Ports) -> Ports:
        taken = await self._controllers.start(host, ports, time.time(), self.simulated.step())
        self.running = asyncio.create_task(self._run())
        return taken

    async def stop(self) -> None:
        self.running.cancel()
        await self._controllers.stop()

    async def _run(self) -> None:
        tick = math.floor(time.time() / PERIOD)
        while True:
            tick += 1
            ahead = tick * PERIOD - time.time()
            if abs(ahead) > _LONGEST_CATCH_UP:  # the computer has slept, or its clock was set
                tick, ahead = math.floor(time.time() / PERIOD), 0.0
            await asyncio.sleep(max(ahead, 0.0))
            await self._controllers.publish(tick * PERIOD, self.simulated.step())
