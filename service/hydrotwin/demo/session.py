"""The demo: simulated plants in one process, and in this one the service that follows them."""

import asyncio
import re
import socket
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from hydrotwin.demo import remote
from hydrotwin.demo.controls import DemoAction, DemoState
from hydrotwin.demo.examples import plant_file
from hydrotwin.demo.tag_map import sources
from hydrotwin.live.child import Child, ChildFailed
from hydrotwin.live.lane import Lane
from hydrotwin.live.messages import Refusal
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.site import Site


def choose_plants(others: list[str]) -> dict[str, Path]:
    """Files by plant id. Alpine is always the first."""
    files: dict[str, Path] = {}
    for file in map(plant_file, ["alpine", *others]):
        plant_id = re.sub(r"[^\w-]+", "_", file.stem).lstrip("-")[:64]
        if files.setdefault(plant_id, file) != file:
            raise InputError(f"two plants would have the id '{plant_id}'", file=str(file))
    return files


async def run_demo(files: dict[str, Path], listener: socket.socket, **settings: object) -> None:
    """`settings` are keys of a site file, such as `data`."""
    child, lane = Child(), Lane("imports")

    async def control(plant_id: str, action: DemoAction | None) -> DemoState:
        with suppress(ChildFailed):
            # Cancelling a call would end the plant's process.
            if state := await asyncio.shield(child.call(remote.act, plant_id, action)):
                return state
        raise Refusal(503, "the simulated plant has stopped; start the demo again")

    starting = asyncio.create_task(child.call(remote.start, {k: str(v) for k, v in files.items()}))
    try:
        # The service takes as long to import as the plant takes to start.
        for module in "hydrotwin.live.service", "hydrotwin.twin":
            await lane.call(import_module, module)
        from hydrotwin.live.service import run_service

        plants = {plant_id: Plant.load(file) for plant_id, file in files.items()}
        for plant in plants.values():
            if not plant.signals:
                raise plant.error((), "has no signals, so a twin could not follow it")
        ports = await starting
        entries = {
            name: {"file": file, "sources": sources(plants[name], "127.0.0.1", ports[name])}
            for name, file in files.items()
        }
        site = Site.from_data(settings | {"plants": entries})
        await run_service(site, listener, demo=control)
    finally:
        lane.close()
        starting.cancel()
        await asyncio.gather(starting, return_exceptions=True)
        await child.stop()
