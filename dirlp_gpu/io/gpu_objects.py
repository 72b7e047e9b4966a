"""Graphs in a GPU's memory: CuPy arrays and matrices, PyTorch tensors, cuDF tables and cuGraph graphs.

How to read one is decided on a sample of its rows, as for a table on the host. Whole-number ends stay where they are.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from dirlp_gpu.errors import InputError
from dirlp_gpu.gpu import card, device
from dirlp_gpu.graph.labels import Column
from dirlp_gpu.io.formats import arrays, matrices
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import Precedent, ReadOptions
from dirlp_gpu.io.tables import frames, rows
from dirlp_gpu.io.tables.table import SAMPLE_ROWS, Table, later_positions
from dirlp_gpu.io.values import is_whole_on_device, label_columns


def links_in(thing: Any, libraries: set[str], options: ReadOptions) -> Links | None:
    """None for what is on no GPU, or has to be read on the host."""
    if "torch" in libraries and thing.is_cuda and not card.why_none():
        thing = device.from_tensor(thing)
    if device.holds(thing):
        with device.using(thing):
            return _of_array(thing, options)
    if "cupyx" in libraries:
        with device.using(thing.data):
            entries = thing.tocoo()
            return matrices.of_entries("the matrix", (entries.row, entries.col), entries.data, thing.shape)
    if "cugraph" in libraries:
        return _of_cugraph(thing, options)
    if "cudf" in libraries and "pandas" not in libraries and hasattr(thing, "iloc"):
        if thing.ndim == 1 and thing.dtype.kind not in "biuf":  # it may hold pairs
            return None
        return rows.links_in(_table_of("the table", frames.as_frame(thing), options), options)
    return None


def _of_array(array: device.Array, options: ReadOptions) -> Links | None:
    if not array.size or array.dtype.kind not in "biuf":
        return None
    device.wait()
    shape = arrays.shape_of("the array", array, options)
    if shape == "matrix":
        ends = np.nonzero(array)
        return matrices.of_entries("the array", ends, array[ends], array.shape).noting(None, "input_format")
    if not is_whole_on_device(array):
        return None
    if shape == "edge-index":
        return Links(array[0], array[1]).noting("first row → second row", "input_format")
    if array.shape[1] == 2 and options.are_plain:
        return Links(array[:, 0], array[:, 1])
    return rows.links_in(_table("the array", [*range(array.shape[1])], lambda place: array[:, place]), options)


def _table_of(name: str, frame: Any, options: ReadOptions) -> Table:
    """As pandas has it. cuDF's own `to_arrow` would put the index last, or drop it."""
    levels, names = frames.levels_and_names(frame.iloc[:SAMPLE_ROWS].to_pandas(), options)
    return _table(name, names, lambda place: frames.series_at(frame, levels, place))


def _table(name: str, names: list[Any], column: Callable[[int], Any]) -> Table:
    """`column(place)` is a CuPy array or a cuDF series."""

    def sample(positions: slice) -> list[Column]:
        return [_on_host(column(place)[positions]) for place in range(len(names))]

    later = later_positions(len(column(0)))
    table = frames.of_columns(name, names, lambda place: _on_host(column(place)), sample(slice(SAMPLE_ROWS)))
    return table._replace(
        later_rows=lambda: frames.rows_of(sample(slice(later.start, later.stop, later.step))),
        on_device=lambda place: _on_device(column(place)),
    )


def _on_host(values: Any) -> Column:
    return frames.column_of(device.download(values)) if device.holds(values) else pa.chunked_array([values.to_arrow()])


def _on_device(values: Any) -> device.Array | None:
    """A CuPy array over the same memory, if these are numbers and none is missing."""
    if device.holds(values):
        return values
    return values.values if values.dtype.kind in "iuf" and not values.hasnans else None


def _of_cugraph(graph: Any, options: ReadOptions) -> Links:
    """`decompress_to_edgelist` gives the stored links under the caller's ids, and each tie both ways.

    Where the graph is stored transposed, as after `pagerank`, that call turns the storage round but still reads it as
    transposed, so every link comes out reversed. The next call is right. `view_edge_list` has that fault too.
    """
    graph.decompress_to_edgelist()
    links, nodes = (_computed(each) for each in (graph.decompress_to_edgelist(), graph.nodes()))
    if not {"src", "dst"} <= set(links.columns) or nodes.ndim > 1:
        raise InputError("the cuGraph graph has ids of several columns; join them into one")
    if not graph.is_directed():
        links = links[links["src"] <= links["dst"]]
    told = replace(options, source_column="src", target_column="dst", as_listed=True, usual=Precedent())
    found = rows.links_in(_table_of("the graph", links, told), told)
    declared = _on_device(nodes) if device.holds(found.sources) else label_columns("the graph", _on_host(nodes))[0]
    heeded = found.heeded - {"source_column", "target_column"}
    return replace(found, nodes=declared, undirected=not graph.is_directed(), heeded=heeded, columns=())


def _computed(table: Any) -> Any:
    """A graph on several GPUs gives Dask's tables."""
    return table.compute() if hasattr(table, "compute") else table
