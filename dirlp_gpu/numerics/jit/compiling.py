"""How kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.core import event

from dirlp_gpu.numerics.jit import code_cache
from dirlp_gpu.support.notices import log

Function = TypeVar("Function", bound=Callable[..., Any])


def _known(**options: Any) -> dict[str, Any]:
    """The undocumented options among these that this Numba has. Each only saves time."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}


# Kernels allocate nothing, so they do without reference counting (_nrt). That makes a call that passes
# tuples of arrays free, and halves the time to compile. There is no fastmath: results must not move.
OPTIONS = {"nogil": True, "error_model": "numpy", **_known(_nrt=False, no_cfunc_wrapper=True)}
HELPER_OPTIONS = OPTIONS | _known(no_cpython_wrapper=True, forceinline=True)


def helper(function: Function) -> Function:
    """A function that only kernels call."""
    return numba.njit(**HELPER_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """A function that Python calls. It is compiled on first use, and cached on disk where that is possible."""
    dispatcher, folder = numba.njit(**OPTIONS)(function), code_cache.folder()
    if folder:
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        with suppress(Exception):  # without Numba's cache class, each run compiles
            from dirlp_gpu.numerics.jit.safe_cache import SafeCache

            dispatcher._cache = SafeCache(function, folder)
        numba.config.CACHE_DIR = theirs
    return dispatcher


class _Announcer(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, started: Any) -> None:
        module = getattr(started.data["dispatcher"].py_func, "__module__", None)  # of any function in the process
        if not self.said and str(module).startswith("dirlp_gpu."):
            self.said = True
            uncached = "on every run, until NUMBA_CACHE_DIR names a writable folder"
            again = "once for each kind of job" if code_cache.folder() else uncached
            log.warning(f"compiling the CPU kernels; this takes some seconds, and happens {again}")

    def on_end(self, ended: Any) -> None:
        """There is nothing to add."""


event.register("numba:compile", _Announcer())
