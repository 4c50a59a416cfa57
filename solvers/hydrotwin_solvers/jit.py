"""Compiled functions, and their cache on disk.

numba's own cache notices a change only in the file of the outermost function, and forgets
everything when a file's date changes. This one goes by the content of the function's whole folder.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from hydrotwin_solvers.compilation import listeners

F = TypeVar("F", bound=Callable[..., Any])

# Division by zero gives infinity, as in numpy. NaN keeps its meaning, so that it can be found.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
_INTERNAL = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: F) -> F:
    """For a function that only compiled code calls. It cannot allocate arrays."""
    return cast(F, numba.njit(**_INTERNAL)(function))


def inlined(function: F) -> F:
    """Like `compiled`, for a small function or one whose arguments cost much to pass."""
    return cast(F, numba.njit(**_INTERNAL, forceinline=True)(function))


def kernel(function: F) -> F:
    """For a function that Python calls. It may call compiled functions of its own folder only."""
    dispatcher = numba.njit(**_OPTIONS, nogil=True, no_cfunc_wrapper=True)(function)
    dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


def _cache_folder() -> Path:
    if chosen := os.environ.get("HYDROTWIN_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hydrotwin"


@cache
def _fingerprint(folder: Path) -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    for source in [Path(__file__), *sorted(folder.glob("*.py"))]:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, source: str) -> None:
        self._py_file = source
        self._stamp = _fingerprint(Path(source).parent)

    def get_cache_path(self) -> str:
        return str(_cache_folder() / self._stamp)

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(source)


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that cannot be read or written costs a compilation and nothing more."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba's own would first load the whole compiler, and half of scipy with it.
            rtsys.initialize(context)
            found = self._load_overload(signature, context)
        except Exception:  # a damaged file can fail in any way
            with suppress(OSError):
                self.flush()
            found = None
        if found is None:
            for listener in listeners:
                listener(True)
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)
        for listener in listeners:
            listener(False)
