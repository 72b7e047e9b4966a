"""Checked kernel launches."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda.runtime import device, program
from dirlp_gpu.backends.cuda.runtime.limits import Limits

_SCAN_SHARE, _MOST_SCAN_WARPS = 256, 2048


class Packed(NamedTuple):
    """A struct that has been checked and laid out once, for any number of launches. It keeps its arrays alive."""

    kind: str
    record: np.ndarray
    fields: Mapping[str, Any]

    def changed(self, **fields: Any) -> "Packed":
        return pack(self.kind, **{**self.fields, **fields})


def pack(kind: str, **fields: Any) -> Packed:
    """The fields that are left out must be pointers, and are null."""
    return Packed(kind, _record(kind, fields, kind), fields)


def blank(kind: str) -> Packed:
    """For a struct that a kernel is not to use."""
    return Packed(kind, np.zeros(1, program.layout(kind)), {})


def records(kind: str, count: int) -> device.Array:
    """Room for structs that only kernels look into."""
    return device.empty(-(-count * program.layout(kind).itemsize // 8), np.uint64)


def _record(kind: str, value: Any, place: str) -> np.ndarray:
    if isinstance(value, Packed) and value.kind == kind:
        return value.record
    return np.array([_checked(kind, value, place)], program.layout(kind))


def _checked(kind: str, value: Any, place: str) -> Any:
    """A value as NumPy takes it for this type."""
    if kind.endswith("*"):
        if value is None:
            return 0
        address = device.address(value)
        if address is None or value.dtype != program.SCALARS.get(kind[:-1], np.uint64):
            raise TypeError(f"{place} must be a contiguous device array of {kind[:-1]}")
        return address
    if kind in ("double", "float"):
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
    given = zip(parameters, arguments, strict=True)
    packed = [_record(kind, value, f"{name}: {parameter}") for (kind, parameter), value in given]
    if shape[0]:
        device.launch(program.source(), program.OPTIONS, name, shape, packed)


def read(array: device.Array, place: int = 0) -> int:
    """One counter from the device."""
    return int(device.download(array, place, place + 1)[0])


def prefix_sum(values: device.Array, limits: Limits) -> None:
    """Of int64, in place."""
    blocks, threads, _ = shape = limits.spread(32 * min(-(-values.size // _SCAN_SHARE), _MOST_SCAN_WARPS))
    warps = blocks * threads // 32
    share, totals = max(-(-values.size // warps), 32), device.empty(warps, np.int64)
    launch("scan_totals", shape, values, values.size, share, totals)
    launch("scan_shares", shape, values, values.size, share, totals)
