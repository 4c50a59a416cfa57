"""Where the service hears of a compilation, without having to import numba first."""

from collections.abc import Callable

# Called with True when a kernel that is not in the disk cache starts compiling, False at its end.
listeners: list[Callable[[bool], None]] = []
