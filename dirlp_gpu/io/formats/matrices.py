"""Sparse matrices, row → column: SciPy's in memory and as `.npz`, and Matrix Market files."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from dirlp_gpu import arrow
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph import MAX_NODES, Adjacency, Graph
from dirlp_gpu.io import limits
from dirlp_gpu.io.archives import parsing
from dirlp_gpu.io.links import Links, node_in
from dirlp_gpu.io.options import BLANKS, ReadOptions
from dirlp_gpu.io.tables.fields import Text
from dirlp_gpu.io.values import numbers_in
from dirlp_gpu.labels import Labels


def _size(place: str, shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"{place}: is {'×'.join(map(str, shape))}, but an adjacency matrix must be square; "
            "give rows and columns the same nodes"
        )
    if shape[0] > MAX_NODES:
        raise InputError(f"{place}: has {shape[0]:,} nodes, but the limit is {MAX_NODES:,}; drop the unused ones")
    return int(shape[0])


def links_in(name: str, matrix: Any) -> Links:
    """A stored zero is no link."""
    size, entries = _size(name, matrix.shape), matrix.tocoo()
    stored = entries.data != 0
    ends = [pa.chunked_array([end[stored].astype(np.int64)]) for end in (entries.row, entries.col)]
    return Links(ends[0], ends[1], entries.data[stored].real.astype(float), Labels.numbered(size).column)


def clean_graph(matrix: Any) -> Graph | None:
    """The graph of a CSR matrix that needs no sorting or filtering, which is most of them."""
    size = _size("the matrix", matrix.shape)
    if matrix.format != "csr" or not matrix.has_canonical_format or len(matrix.indices) != matrix.nnz:
        return None
    if not matrix.data.real.min(initial=1) > 0 or matrix.diagonal().any():
        return None
    return Graph(Adjacency(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32)), Labels.numbered(size))


def read_npz(name: str, data: bytes, options: ReadOptions) -> Links:
    with parsing(name, "SciPy sparse .npz file"):
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            if "format" not in arrays:
                raise InputError(f"{name}: holds no sparse matrix; write it with scipy.sparse.save_npz")
            limits.check_declared_nodes(name, int(arrays["shape"].max()), len(data))
        matrix = sp.load_npz(io.BytesIO(data))  # which never unpickles
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return links_in(name, matrix)


def read_matrix_market(name: str, data: bytes, options: ReadOptions) -> Links:
    """SciPy's reader refuses the banner with one % that is common, and hides which links were listed."""
    banner = re.match(rb"\s*%+ ?MatrixMarket\s+matrix\s+(\w+)[ \t]+(\w+)[ \t]*([\w-]*)", data, re.I)
    if not banner:
        raise InputError(f"{name}, line 1: expected a banner like '%%MatrixMarket matrix coordinate pattern general'")
    storage, field, symmetry = (word.decode().lower() for word in banner.groups())
    if storage != "coordinate":
        raise InputError(f"{name}, line 1: a dense matrix; save it in the sparse 'coordinate' format")
    if symmetry not in ("", "general", "symmetric", "skew-symmetric", "hermitian"):
        raise InputError(f"{name}, line 1: unknown symmetry {symmetry!r}; write 'general' or 'symmetric'")
    text = Text(name, data, BLANKS, integers=True)
    rows = text.split_rows()
    sizes, first = next(rows, None), next(rows, None)
    place = f"{name}, line {sizes.line if sizes else 2}"
    if sizes is None or not re.fullmatch(r"[0-9]{1,30}( [0-9]{1,30}){2}", " ".join(sizes.fields)):
        raise InputError(f"{place}: expected the numbers of rows, columns and entries; add that line")
    height, width, declared = map(int, sizes.fields)
    limits.check_declared_nodes(place, max(height, width), len(data))
    size = _size(place, (height, width))

    body = replace(text, start=first.offset if first else len(data))
    columns = body.read_columns([0, 1] if field == "pattern" else [0, 1, 2])
    if len(columns[0]) != declared:
        raise InputError(f"{place}: declares {declared:,} entries, but {len(columns[0]):,} follow; get a whole copy")
    ends = np.array([numbers_in(column) for column in columns[:2]])
    wrong = ~((ends >= 1) & (ends <= size) & (ends == np.floor(ends)))
    for row, end in np.argwhere(wrong.T)[:1]:
        node_in(body.place_of(row), columns[end][row].as_py(), size)  # raises
    weights = None
    if field != "pattern":
        weights = numbers_in(columns[2])
        for row in np.flatnonzero(np.isnan(weights))[:1]:
            raise InputError(f"{body.place_of(row)}: the value is missing or not a number; correct it")
        ends, weights = ends[:, weights != 0], weights[weights != 0]
    sources, targets = (pa.chunked_array([arrow.from_numpy(end.astype(np.int64))]) for end in ends)
    return Links(sources, targets, weights, Labels.numbered(size, first=1).column, symmetry not in ("", "general"))
