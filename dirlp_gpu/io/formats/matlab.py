"""MATLAB files up to version 7.2, through SciPy. The nodes of a matrix are numbered from 1."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import limits
from dirlp_gpu.io.files.archives import parsing
from dirlp_gpu.io.formats import arrays, matrices
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions

_HEADER_BYTES = 128
_ARRAY, _COMPRESSED = 14, 15
_PLAIN = frozenset([1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18])
_SPARSE, _TEXT, _COMPLEX = 5, 4, 0x800


def read(name: str, data: bytes, options: ReadOptions) -> Links:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name}: a MATLAB 7.3 file is HDF5, which dirlp does not read; save it with save(..., '-v7')")
    with parsing(name, "MATLAB file"), warnings.catch_warnings(action="ignore"):
        order = {b"IM": "<", b"MI": ">"}[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
        _check(memoryview(data)[_HEADER_BYTES:], order, 0, [limits.most_unpacked(len(data))])
        found = dict(_networks(loadmat(io.BytesIO(data))))
        key = arrays.the_network(name, found)
        if sp.issparse(found[key]):
            limits.check_declared_nodes(name, max(found[key].shape), len(data))
            if found[key].format == "csc":
                found[key].check_format(full_check=True)
            return matrices.links_in(name, found[key], first=1).noting(key)
    return arrays.links_in(name, found[key], options, first=1).noting(key)


def _networks(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The matrices that could be one, also inside a struct, as in the SuiteSparse collection."""
    for key, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            yield from _networks({f"{key}.{field}": value.flat[0][field] for field in value.dtype.names})
        elif (sp.issparse(value) and value.shape[0] == value.shape[1]) or (
            isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "biuf" and min(value.shape) > 1
        ):
            yield key, value


def _tag(data: memoryview, order: str, offset: int) -> tuple[int, int, int, int]:
    """An element's type, the start and size of its content, and where the next element starts."""
    kind, size = struct.unpack_from(f"{order}II", data, offset)
    start = offset + 8
    if kind >> 16:  # a small element has its size in the same word as its type
        kind, size, start = kind & 0xFFFF, kind >> 16, offset + 4
    padding = 0 if kind == _COMPRESSED else -(start + size - offset) % 8
    return kind, start, size, start + size + padding


def _check(data: memoryview, order: str, depth: int, room: list[int]) -> list[tuple[int, memoryview]]:
    """The elements in these bytes, if they are well formed: SciPy's reader crashes on some that are not.

    `room` holds how many more bytes may be unpacked.
    """
    elements, offset = [], 0
    while offset < len(data):
        kind, start, size, offset = _tag(data, order, offset)
        content = data[start : start + size]
        if len(content) < size or depth > limits.NESTING or kind not in (*_PLAIN, _ARRAY, _COMPRESSED):
            raise ValueError("an element is cut short, or of no known type")
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, room[0] + 1)
            room[0] -= len(unpacked)
            if room[0] < 0 or depth:
                raise ValueError("it expands beyond the limit")
            _check(memoryview(unpacked), order, depth + 1, room)
        elif kind == _ARRAY and size:
            _check_array(_check(content, order, depth + 1, room), order, size)
        elements.append((kind, content))
    return elements


def _check_array(parts: list[tuple[int, memoryview]], order: str, size: int) -> None:
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    kind = flags & 0xFF
    if _TEXT <= kind <= 15:  # flags, shape, name, and the values in one part or more
        expected = (6 if kind == _SPARSE else 4) + bool(flags & _COMPLEX and kind != _TEXT)
        if len(parts) != expected or len(parts[0][1]) != 8 or any(part[0] not in _PLAIN for part in parts):
            raise ValueError("an array lacks some of its parts")
    elif kind <= 3 and np.prod(np.frombuffer(parts[1][1], f"{order}i4"), dtype=float) > size:
        raise ValueError("an array declares more cells than it holds")
