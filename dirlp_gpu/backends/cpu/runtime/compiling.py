"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from dirlp_gpu.backends.cpu.runtime.quick_start import HelperCompiler, QuickCache
from dirlp_gpu.support.notices import log

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without reference counting (_nrt). That makes a call that passes
# tuples of arrays free, and halves the time to compile. There is no fastmath: results must not move.
OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


HELPER_OPTIONS = OPTIONS | {"no_cpython_wrapper": True, "forceinline": True, "pipeline_class": HelperCompiler}


def helper(function: Function) -> Function:
    """A function that only kernels call."""
    return numba.njit(**HELPER_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """A function that Python calls. It is compiled on first use, and cached on disk where that is possible."""
    folder = _cache_folder()
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=folder is not None, **OPTIONS)(function)
        if folder is not None:
            dispatcher._cache = QuickCache(function)
        return dispatcher
    finally:
        numba.config.CACHE_DIR = theirs


def _cache_roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "dirlp")
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "dirlp"
    with suppress(OSError, AttributeError):
        # Cached code is executed, so a folder in a shared place must be ours alone.
        shared = Path(tempfile.gettempdir(), f"dirlp-{os.getuid()}")
        shared.mkdir(0o700, exist_ok=True)
        status = shared.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield shared


@cache
def _cache_folder() -> Path | None:
    """A writable folder named after all the kernels' source: Numba itself watches one file per function."""
    backend = Path(__file__).parents[1]
    files = [*sorted(backend.rglob("*.py")), *sorted(backend.parent.glob("*.py"))]
    version = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
    for root in _cache_roots():
        with suppress(OSError):
            (root / version).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / version).close()
            return root / version
    return None


class _Announcer(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, started: Any) -> None:
        module = getattr(started.data["dispatcher"].py_func, "__module__", None)  # of any function in the process
        if not self.said and str(module).startswith("dirlp_gpu.backends.cpu."):
            self.said = True
            again = "once" if _cache_folder() else "on every run, until NUMBA_CACHE_DIR names a writable folder"
            log.warning(f"compiling the CPU kernels; this takes some seconds, and happens {again}")

    def on_end(self, ended: Any) -> None:
        """There is nothing to add."""


event.register("numba:compile", _Announcer())
