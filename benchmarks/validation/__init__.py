"""Comparisons with theory, measurements and published figures.

Each module with a function `rows` adds to the table in docs/validation.md, which
`python -m benchmarks.validation` rewrites. The tests hold every row to its tolerance.
"""

import pkgutil
from importlib import import_module
from types import ModuleType


def topics() -> list[ModuleType]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]
    modules = [import_module(f"{__name__}.{name}") for name in names]
    with_rows = [module for module in modules if hasattr(module, "rows")]
    return sorted(with_rows, key=lambda module: getattr(module, "ORDER", 100))
