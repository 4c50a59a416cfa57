"""A standby loads the solver, and compiles it if need be, before it is needed."""

import logging

import numpy as np

from hydrotwin.live.lane import Lane
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.plant import Plant

log = logging.getLogger(__name__)


async def rehearse(plant: Plant) -> None:
    lane = Lane("rehearsal")
    try:
        await lane.call(_step_a_twin, plant)
    except Exception as error:
        log.info("the rehearsal ended early, so taking a plant may be slower: %r", error)
    finally:
        lane.close()


def _step_a_twin(plant: Plant) -> None:
    """All plants share the compiled code, and the readings do not matter."""
    from hydrotwin.twin import Twin

    twin = Twin(plant)
    with np.errstate(all="ignore"):
        for t in (0.0, 0.1, 0.2):
            twin.step(Frame.of(t, np.ones(len(plant.signals))))
