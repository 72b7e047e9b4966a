"""The device of `dirlp_gpu.backends.cuda`, on the host. Arrays are opaque, and fresh memory is poisoned."""

import ctypes
import hashlib
import os
import subprocess
import tempfile
import threading
import weakref
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from dirlp_gpu.backends.cuda.runtime import program
from dirlp_gpu.backends.cuda.runtime.card import Card

CARD = Card("emulated device", 89, 24 * 10**9, shared_bytes=99 * 1024, cache_bytes=40 * 10**6)
HERE = Path(__file__).parent
_GXX = ["g++", "-std=c++17", "-fPIC", "-ffp-contract=off", "-U_FORTIFY_SOURCE", f"-I{HERE}"]
_SHIPPED_SOURCE = program.source()
_PADDING = 64
_live = {}  # address: bytes
_one_launch = threading.Lock()


class KernelFault(Exception):
    pass


@dataclass
class State:
    memory: int = 2**28  # what free_bytes reports
    largest_allocation: int = 2**40  # anything larger runs out of memory all the same
    seed: int = 0
    side_by_side: int = 3  # blocks that run at a time
    card: Card = CARD
    counts: Counter = field(default_factory=Counter)
    launches: Counter = field(default_factory=Counter)
    watch: object = None  # called with each launch's name and arguments


state = State()


class Array:
    __slots__ = ("__weakref__", "_address", "_values", "dtype", "size")

    def __init__(self, size, dtype):
        self.size, self.dtype = int(size), np.dtype(dtype)
        length = self.size * self.dtype.itemsize
        if length > state.largest_allocation:
            state.counts["out of memory"] += 1
            raise MemoryError
        self._values = np.full(length + 2 * _PADDING, 0xA5, np.uint8)[_PADDING : _PADDING + length].view(dtype)
        self._address = self._values.__array_interface__["data"][0] if length else 0  # as CuPy does
        if length:
            _live[self._address] = length
            weakref.finalize(self, _live.pop, self._address)

    def __array__(self, *args, **kwargs):
        raise TypeError("a device array is not a NumPy array")

    def __bool__(self):
        raise TypeError("a device array has no truth value")


def _holding(values):
    array = Array(values.size, values.dtype)
    array._values[:] = values
    return array


def versions():
    return {"CuPy": "14.2.0 emulated", "NVRTC": "12.9", "driver": 0}


def card():
    return state.card


def free_bytes():
    return state.memory


def empty(size, dtype):
    return Array(size, dtype)


def zeros(size, dtype):
    return _holding(np.zeros(size, dtype))


def upload(values):
    assert isinstance(values, np.ndarray) and values.ndim == 1
    state.counts["bytes up"] += values.nbytes
    return _holding(values)


def download(array, start=0, stop=None):
    assert 0 <= start <= (array.size if stop is None else stop) <= array.size
    values = array._values[start:stop].copy()
    state.counts.update({"bytes down": values.nbytes, "downloads": 1})
    return values


def address(array):
    return array._address if isinstance(array, Array) else None


def _glue():
    """An entry point for each kernel, and proof that the host lays out each struct as the compiler does."""
    lines = []
    for name, fields in program.structs().items():
        layout = program.layout(name)
        lines.append(f"static_assert(sizeof({name}) == {layout.itemsize});")
        lines += [f"static_assert(offsetof({name}, {each}) == {layout.fields[each][1]});" for _, each in fields]
    for name, parameters in program.kernels().items():
        arguments = ", ".join(f"*({kind}*)given[{place}]" for place, (kind, _) in enumerate(parameters))
        lines.append(f'extern "C" UNCHECKED void enter_{name}(void** given) {{ {name}({arguments}); }}')
    return "\n".join(lines)


def _built(name, inputs, *commands):
    """A file that g++ makes, kept for as long as its inputs stay the same."""
    folder = HERE / "__pycache__"
    folder.mkdir(exist_ok=True)
    headers = [(HERE / each).read_text() for each in ("cuda_on_host.h", "runtime.cpp")]
    path = folder / f"{hashlib.sha256(repr([inputs, commands, headers]).encode()).hexdigest()[:16]}-{name}"
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            Path(scratch, "input.cpp").write_text(inputs)
            for command in commands:
                subprocess.run([*_GXX, *command], cwd=scratch, check=True)
            os.replace(Path(scratch, name), path)
    return path


@cache
def _library(source, options):
    """The kernels get ThreadSanitizer's instrumentation, but `runtime.cpp` in place of its library."""
    runtime = _built("runtime.o", "", ["-O2", "-c", HERE / "runtime.cpp"])
    macros = [option for option in options if option.startswith("-D")]
    level = "-O1" if source == _SHIPPED_SOURCE else "-Og"  # a mutant runs only briefly
    path = _built(
        "kernels.so",
        f'#include "cuda_on_host.h"\n{source}\n{_glue()}\n',
        [level, *macros, "-fno-strict-aliasing", "-fsanitize=thread", "-c", "input.cpp"],
        ["-shared", "-Wl,-Bsymbolic", "input.o", runtime, "-o", "kernels.so"],
    )
    library = ctypes.PyDLL(path)
    library.run_grid.restype = ctypes.c_char_p
    return library


def _run_grid(source, options, name, shape, pointers, live):
    """`pointers` is an array with the address of each argument, and `live` has the size of each allocation."""
    blocks, threads, shared = map(int, shape)
    assert 0 < blocks < 2**31 and 0 < threads <= 256 and threads % 32 == 0 and shared <= state.card.shared_bytes
    library, regions, counts = (
        _library(source, options),
        np.array(sorted(live.items()), np.uint64),
        np.zeros(2, np.int64),
    )
    state.launches[name] += 1
    state.seed += 1
    fault = library.run_grid(
        getattr(library, f"enter_{name}"),
        pointers,
        *(blocks, threads, shared),
        *(ctypes.c_void_p(regions.ctypes.data), len(regions)),
        *(state.seed, state.side_by_side, ctypes.c_void_p(counts.ctypes.data)),
    )
    state.counts.update({"atomics": int(counts[0]), f"exp in {name}": int(counts[1])})
    if fault:
        raise KernelFault(f"{name}: {fault.decode()}")


def launch(source, options, name, shape, arguments):
    assert all(isinstance(each, np.ndarray) and each.size == 1 for each in arguments)
    with _one_launch:
        if state.watch:
            state.watch(name, arguments)
        pointers = (ctypes.c_void_p * len(arguments))(*(each.ctypes.data for each in arguments))
        _run_grid(source, options, name, shape, pointers, _live.copy())
