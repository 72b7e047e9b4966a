"""Checked kernel launches, and the limits that shape them."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda import device, program


class Table(NamedTuple):
    """A hash table in shared memory, and the block that fills it."""

    threads: int
    slots: int

    @property
    def shared_bytes(self) -> int:
        return 12 * self.slots + 4


class Limits(NamedTuple):
    """`candidates` and `cells` are upper limits: the memory budget may lower them."""

    tables: tuple[Table, Table] = (Table(64, 256), Table(256, 2048))
    probes: int = 32
    threads: int = 256
    blocks: int = 2**14
    candidates: int = 2**27
    cells: int = 2**31

    def spread(self, threads: int) -> tuple[int, int, int]:
        """The shape of a kernel that strides over its work."""
        return min(-(-threads // self.threads), self.blocks), self.threads, 0


SHIPPED = Limits()
# So small that a graph of a few dozen nodes meets every bin, overflow and retry.
SHRUNK = Limits((Table(32, 8), Table(64, 32)), probes=3, threads=64, blocks=3, candidates=250, cells=400)


def _checked(kind: str, value: Any, place: str) -> Any:
    """A value as NumPy takes it for this type. A struct is a mapping; the pointers it leaves out are null."""
    if kind.endswith("*"):
        if value is None:
            return 0
        address = device.address(value)
        if address is None or value.dtype != program.SCALARS[kind[:-1]]:
            raise TypeError(f"{place} must be a contiguous device array of {kind[:-1]}")
        return address
    if kind == "double":
        if not isinstance(value, float):
            raise TypeError(f"{place} must be a float, not {value!r}")
        return value
    if kind in program.SCALARS:
        bits, signed = int(kind[1:]), kind[0] == "i"
        if not isinstance(value, Integral) or not -signed * 2 ** (bits - 1) <= int(value) < 2 ** (bits - signed):
            raise TypeError(f"{place} must be an integer that fits {kind}, not {value!r}")
        return int(value)
    fields = program.structs()[kind]
    if not isinstance(value, Mapping) or value.keys() - {name for _, name in fields}:
        raise TypeError(f"{place} must be a mapping with the fields of {kind}")
    return tuple(_checked(each, value.get(name), f"{place}.{name}") for each, name in fields)


def launch(name: str, shape: tuple[int, int, int], *arguments: Any) -> None:
    """Run a kernel in `shape` (blocks, threads, shared bytes), if that is any blocks at all."""
    parameters = program.kernels()[name]
    if len(arguments) != len(parameters):
        raise TypeError(f"{name} takes {len(parameters)} arguments, not {len(arguments)}")
    packed = [
        np.array([_checked(kind, value, f"{name}: {parameter}")], program.layout(kind))
        for (kind, parameter), value in zip(parameters, arguments, strict=True)
    ]
    if shape[0]:
        device.launch(program.source(), program.OPTIONS, name, shape, packed)


def read(array: device.Array, place: int = 0) -> int:
    """One counter from the device."""
    return int(device.download(array, place, place + 1)[0])
