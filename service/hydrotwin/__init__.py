"""A real-time digital twin for hydropower plants.

The names in `__all__` are the whole public Python surface; everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hydrotwin.calibrating.run import calibrate
    from hydrotwin.replaying.run import replay
    from hydrotwin.simulating.run import simulate
    from hydrotwin.twin import Twin
    from hydrotwin_connectors.recordings.options import ReadingOptions
    from hydrotwin_schemas.errors import InputError
    from hydrotwin_schemas.plant import load_plant

__all__ = ["InputError", "ReadingOptions", "Twin", "calibrate", "load_plant", "replay", "simulate"]

# Imported on first use, so that the command line starts without numba and scipy.
_HOMES = {
    "InputError": "hydrotwin_schemas.errors",
    "ReadingOptions": "hydrotwin_connectors.recordings.options",
    "Twin": "hydrotwin.twin",
    "calibrate": "hydrotwin.calibrating.run",
    "load_plant": "hydrotwin_schemas.plant",
    "replay": "hydrotwin.replaying.run",
    "simulate": "hydrotwin.simulating.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hydrotwin' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
