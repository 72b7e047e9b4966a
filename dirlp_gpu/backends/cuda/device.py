"""All that dirlp asks of CuPy. The tests swap this one file to run the kernels on the host.

Arrays have one dimension. Other code may ask one for its `dtype` and `size`, and nothing else. Running out of
device memory raises a MemoryError.
"""

from functools import cache
from typing import Any

import cupy
import numpy as np

Array = Any


def describe() -> list[str]:
    """One line for CuPy and one for each device. Raises if there is no driver or no device."""
    runtime = cupy.cuda.runtime
    devices = [runtime.getDeviceProperties(number) for number in range(runtime.getDeviceCount())]
    return [f"CuPy {cupy.__version__}, CUDA driver {runtime.driverGetVersion()}"] + [
        f"{each['name'].decode()}, sm_{each['major']}{each['minor']}, {each['totalGlobalMem'] / 1e9:.1f} GB"
        for each in devices
    ]


def free_bytes() -> int:
    return cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()


def empty(size: int, dtype: Any) -> Array:
    return cupy.empty(size, dtype)


def zeros(size: int, dtype: Any) -> Array:
    return cupy.zeros(size, dtype)


def upload(values: np.ndarray) -> Array:
    return cupy.asarray(values, order="C", blocking=True)


def download(array: Array, start: int = 0, stop: int | None = None) -> np.ndarray:
    return array[start:stop].get()


def address(array: Array) -> int | None:
    """Where a contiguous device array lies; None for anything else."""
    return array.data.ptr if isinstance(array, cupy.ndarray) and array.flags.c_contiguous else None


def prefix_sum(array: Array) -> Array:
    return cupy.cumsum(array)


def sort_order(halves: Array) -> Array:
    """The int64 order of 128-bit keys, given as all their low halves and then all their high halves."""
    return cupy.lexsort(halves.reshape(2, -1))


@cache
def _kernel(source: str, options: tuple[str, ...], name: str) -> Any:
    return cupy.RawModule(code=source, options=options).get_function(name)


def launch(source: str, options: tuple[str, ...], name: str, shape: tuple[int, int, int], arguments: list[Any]) -> None:
    """`shape` is blocks, threads and shared bytes. CuPy passes a NumPy array of one element by value."""
    blocks, threads, shared = shape
    _kernel(source, options, name)((blocks,), (threads,), tuple(arguments), shared_mem=shared)
