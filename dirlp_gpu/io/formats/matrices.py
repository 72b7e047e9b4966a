"""Adjacency matrices in memory, row → column."""

from typing import Any

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import MAX_NODES, Graph
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.io.links import Links


def square_size(place: str, shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"{place}: is {'×'.join(map(str, shape))}, but an adjacency matrix must be square; "
            "give rows and columns the same nodes"
        )
    if shape[0] > MAX_NODES:
        raise InputError(f"{place}: has {shape[0]:,} nodes, but the limit is {MAX_NODES:,}; drop the unused ones")
    return int(shape[0])


def links_in(name: str, matrix: Any, first: int = 0) -> Links:
    """From a sparse or a dense matrix, whose nodes are numbered from `first`. A zero or a NaN is no link."""
    size, entries = (
        square_size(name, matrix.shape),
        sp.coo_array(matrix if sp.issparse(matrix) else matrix.astype(float)),
    )
    stored = (entries.data != 0) & (entries.data == entries.data)
    ends = [pa.chunked_array([end[stored].astype(np.int64) + first]) for end in (entries.row, entries.col)]
    nodes = Labels.numbered(size, first).column
    return Links(ends[0], ends[1], entries.data[stored].real.astype(float), nodes).noting("a matrix, row → column")


def clean_graph(matrix: Any) -> Graph | None:
    """The graph of a CSR matrix that needs no sorting or filtering, which is most of them."""
    size = square_size("the matrix", matrix.shape)
    if matrix.format != "csr" or not matrix.has_canonical_format or len(matrix.indices) != matrix.nnz:
        return None
    if not matrix.data.real.min(initial=1) > 0 or matrix.diagonal().any():
        return None
    return Graph(Adjacency(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32)), Labels.numbered(size))
