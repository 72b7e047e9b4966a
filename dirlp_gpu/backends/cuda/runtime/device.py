"""All that dirlp asks of CuPy: memory, copies and launches. Most tests swap this one file for a stand-in.

Arrays have one dimension. Other code may ask one for its `dtype` and `size`, and nothing else. Running out of
device memory raises a MemoryError. Only `download` waits for the device.
"""

from functools import cache
from typing import Any

import cupy
import numpy as np

from dirlp_gpu.backends.cuda.runtime.card import Card

Array = Any

_SHARED_WITHOUT_ASKING = 48 * 1024


def versions() -> dict[str, Any]:
    """Raises if there is no driver."""
    major, minor = cupy.cuda.nvrtc.getVersion()
    return {"CuPy": cupy.__version__, "NVRTC": f"{major}.{minor}", "driver": cupy.cuda.runtime.driverGetVersion()}


def card() -> Card:
    """The one in use. Raises if there is none."""
    found = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())
    shared = max(found["sharedMemPerBlockOptin"], found["sharedMemPerBlock"])  # the first is 0 on some old cards
    architecture = 10 * found["major"] + found["minor"]
    return Card(found["name"].decode(), architecture, found["totalGlobalMem"], shared, found["l2CacheSize"])


def free_bytes() -> int:
    return cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()


def empty(size: int, dtype: Any) -> Array:
    return cupy.empty(size, dtype)


def zeros(size: int, dtype: Any) -> Array:
    return cupy.zeros(size, dtype)


def upload(values: np.ndarray) -> Array:
    """The driver stages the values before it returns. `cupy.asarray` would pin a copy, and its pool keeps that."""
    values, array = np.ascontiguousarray(values), empty(values.size, values.dtype)
    if values.size:
        array.data.copy_from_host_async(values.ctypes.data, values.nbytes)
    return array


def download(array: Array, start: int = 0, stop: int | None = None) -> np.ndarray:
    return array[start:stop].get()


def address(array: Array) -> int | None:
    """Where a contiguous device array lies; None for anything else."""
    return array.data.ptr if isinstance(array, cupy.ndarray) and array.flags.c_contiguous else None


@cache
def _module(source: str, options: tuple[str, ...]) -> Any:
    return cupy.RawModule(code=source, options=options)


@cache
def _kernel(source: str, options: tuple[str, ...], name: str) -> Any:
    return _module(source, options).get_function(name)


def launch(source: str, options: tuple[str, ...], name: str, shape: tuple[int, int, int], arguments: list[Any]) -> None:
    """`shape` is blocks, threads and shared bytes. CuPy passes a NumPy array of one element by value."""
    blocks, threads, shared = shape
    kernel = _kernel(source, options, name)
    if shared > _SHARED_WITHOUT_ASKING:
        kernel.max_dynamic_shared_size_bytes = shared
    kernel((blocks,), (threads,), tuple(arguments), shared_mem=shared)
