"""Conversions between NumPy and Arrow that do not import pandas.

`pyarrow.array`, `pyarrow.scalar` and `to_numpy` all import it, which would add a third to the time of a
short command. These work on the buffers instead. None of them handles nulls.
"""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pyarrow as pa

from dirlp_gpu.support.parallel import mapped

TEXT = pa.large_string()


def from_numpy(values: np.ndarray) -> pa.Array:
    """Numbers as an Arrow array over the same memory."""
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def to_numpy(values: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Numbers or booleans as a NumPy array, over the same memory where they lie in one piece."""
    if pa.types.is_boolean(values.type):
        return to_numpy(values.cast(pa.uint8())).view(bool)
    dtype = _dtype_of(values.type)
    if len(values) == 0:
        return np.zeros(0, dtype)
    values = whole(values)
    return np.frombuffer(values.buffers()[1], dtype, len(values), values.offset * dtype.itemsize)


@cache
def _dtype_of(kind: pa.DataType) -> np.dtype:
    return np.dtype({"double": "float64", "float": "float32"}.get(str(kind), str(kind)))


def whole(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The values in one piece."""
    if isinstance(values, pa.Array):
        return values
    if values.num_chunks == 1:
        return values.chunk(0)
    return pa.concat_arrays(values.chunks or [pa.nulls(0, values.type)])


def cast(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """Casts the chunks side by side, where Arrow would take one after another."""
    return pa.chunked_array(mapped(lambda chunk: chunk.cast(kind), column.chunks), kind)


def from_strings(strings: Iterable[str]) -> pa.Array:
    encoded = [string.encode(errors="backslashreplace") for string in strings]
    offsets = np.zeros(len(encoded) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
    return from_text_buffers(offsets, b"".join(encoded))


def from_codes(codes: np.ndarray, strings: Iterable[str]) -> pa.Array:
    """A dictionary array: for each row, the place of its text among a few."""
    return pa.DictionaryArray.from_arrays(from_numpy(codes.astype(np.int8)), from_strings(strings), safe=False)


def from_text_buffers(offsets: np.ndarray, data: bytes | memoryview | np.ndarray) -> pa.Array:
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def text(string: str) -> pa.Scalar:
    return from_strings([string])[0]


def text_buffers(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and the bytes of an array of type TEXT."""
    _, offsets, data = strings.buffers()
    return (
        np.frombuffer(offsets, np.int64, len(strings) + 1, strings.offset * 8),
        np.frombuffer(data or b"", np.uint8),
    )
