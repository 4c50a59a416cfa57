"""The demo's plants, in their own process. These functions are called through `live.child`."""

import asyncio
import threading
from typing import TYPE_CHECKING

from hydrotwin.demo.controls import DemoAction, DemoState
from hydrotwin.demo.tag_map import Ports
from hydrotwin_schemas.plant import Plant

if TYPE_CHECKING:
    from hydrotwin.demo.powerhouse import Powerhouse

_running: dict[str, tuple["Powerhouse", asyncio.AbstractEventLoop]] = {}


def start(files: dict[str, str]) -> dict[str, Ports]:
    from hydrotwin.cli.progress import CompilationNotice
    from hydrotwin.demo.powerhouse import Powerhouse
    from hydrotwin_solvers import compilation

    compilation.listeners.append(CompilationNotice())
    loop, ports = asyncio.new_event_loop(), {}
    for seed, (plant_id, file) in enumerate(files.items()):
        powerhouse = Powerhouse(Plant.load(file), seed)
        ports[plant_id] = loop.run_until_complete(powerhouse.start("127.0.0.1", Ports()))
        _running[plant_id] = powerhouse, loop
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return ports


def act(plant_id: str, action: DemoAction | None) -> DemoState | None:
    """None if the plant's process has died, and this is another."""
    if plant_id not in _running:
        return None
    powerhouse, loop = _running[plant_id]

    async def between_steps() -> DemoState:
        return powerhouse.simulated.act(action)

    return asyncio.run_coroutine_threadsafe(between_steps(), loop).result()
