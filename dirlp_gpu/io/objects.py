"""Graphs that are already in memory. Libraries are told by module name, so none is imported for nothing."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.formats import matrices
from dirlp_gpu.io.links import Links, distinct_labels
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables import frames
from dirlp_gpu.io.values import label_columns, numbers_in
from dirlp_gpu.labels import Column, Labels


def _libraries(thing: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(thing).__mro__}


def _on_host(thing: Any) -> Any:
    """What lives on a GPU, or is lazy, as its NumPy, SciPy or Arrow counterpart."""
    libraries = _libraries(thing)
    if libraries & {"dask", "dask_cudf"}:
        return _on_host(thing.compute())
    if libraries & {"cupy", "cupyx"}:
        return thing.get()
    if libraries & {"cudf", "polars"} and "pandas" not in libraries:
        thing = thing.collect() if hasattr(thing, "collect") else thing
        return thing.to_arrow()
    return thing


def _frame_of(thing: Any) -> frames.Frame | None:
    if isinstance(thing, pa.Table | pa.RecordBatch):
        return frames.of_arrow("the table", pa.table(thing))
    if "pandas" in _libraries(thing) and hasattr(thing, "columns"):
        return frames.of_pandas("the table", thing)
    return None


def links_in(thing: Any, options: ReadOptions) -> Links:
    thing = _on_host(thing)
    libraries = _libraries(thing)
    if sp.issparse(thing):
        return matrices.links_in("the matrix", thing)
    if frame := _frame_of(thing):
        return frames.links_in(frame, options)
    if "networkx" in libraries and hasattr(thing, "is_directed"):
        return _of_networkx(thing, options)
    if "igraph" in libraries:
        return _of_igraph(thing, options)
    if "cugraph" in libraries:
        return _of_cugraph(thing)
    if isinstance(thing, np.ndarray):
        return _of_array(np.asarray(thing))
    if isinstance(thing, Iterable) and not isinstance(thing, bytes | Mapping) and not hasattr(thing, "read"):
        return _of_pairs(list(thing))
    raise InputError(
        f"cannot read links from a {type(thing).__name__}; pass a path, a sparse matrix, a table, "
        "a list of pairs or a graph object"
    )


def nodes_in(thing: Any, end: str) -> Column:
    thing = _on_host(thing)
    if frame := _frame_of(thing):
        return frames.nodes_in(frame, end)
    if isinstance(thing, pa.Array | pa.ChunkedArray):
        thing = thing.to_pylist()
    return label_columns(f"{end}s", list(thing) if isinstance(thing, Iterable) else [thing])[0]


def _of_array(array: np.ndarray) -> Links:
    if array.size == 0:
        return Links([], [])
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(
            f"the array is {'×'.join(map(str, array.shape))}, but a list of links is m×2; "
            "pass an adjacency matrix as scipy.sparse.csr_array(matrix)"
        )
    return Links.between("the array", frames.column_of(array[:, 0]), frames.column_of(array[:, 1]))


def _of_pairs(pairs: list[Any]) -> Links:
    for row, pair in enumerate(pairs):
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise InputError(f"the list, row {row + 1}: {pair!r:.60} is not a pair; give (source, target)")
    return Links.between("the list", [pair[0] for pair in pairs], [pair[1] for pair in pairs])


def _of_networkx(graph: Any, options: ReadOptions) -> Links:
    edges = list(graph.edges(data=options.weight_column or "weight", default=1))
    sources, targets, weights = ([edge[part] for edge in edges] for part in range(3))
    nodes, *ends = label_columns("the graph", list(graph), sources, targets)
    return Links(ends[0], ends[1], numbers_in(weights), nodes, not graph.is_directed())


def _of_igraph(graph: Any, options: ReadOptions) -> Links:
    nodes: Column = Labels.numbered(graph.vcount()).column
    if "name" in graph.vs.attributes():
        names = graph.vs["name"]
        if len(set(names)) == len(names) and None not in names:
            nodes = label_columns("the graph", names)[0]
        else:
            nodes = distinct_labels("the graph", range(len(names)), [name and str(name) for name in names])
    weight = options.weight_column or "weight"
    weights = numbers_in(graph.es[weight]) if weight in graph.es.attributes() else None
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    return Links.indexed(nodes, ends[:, 0], ends[:, 1], weights, not graph.is_directed())


def _of_cugraph(graph: Any) -> Links:
    """`decompress_to_edgelist` gives the stored links under the caller's ids, both ways if undirected.

    `view_edge_list` would give only one triangle of an undirected graph, under the caller's column names.
    """
    table, nodes = _on_host(graph.decompress_to_edgelist()), _on_host(graph.nodes())
    if not {"src", "dst"} <= set(table.column_names) or isinstance(nodes, pa.Table):
        raise InputError("the cuGraph graph has ids of several columns; join them into one")
    declared, *ends = label_columns(
        "the graph",
        pa.chunked_array(nodes if isinstance(nodes, pa.ChunkedArray) else [nodes]),
        table["src"],
        table["dst"],
    )
    weights = numbers_in(table["weight"]) if "weight" in table.column_names else None
    return Links(ends[0], ends[1], weights, declared, not graph.is_directed())
