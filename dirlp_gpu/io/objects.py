"""Graphs that are already in memory. Libraries are told by module name, so none is imported for nothing."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from dirlp_gpu.errors import InputError
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.io import gpu_objects
from dirlp_gpu.io.declared import heed_sides, name_in, node_labels
from dirlp_gpu.io.formats import arrays, containers, matrices
from dirlp_gpu.io.link_values import Attributes
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables import frames, rows
from dirlp_gpu.io.tables.table import Table
from dirlp_gpu.io.values import label_columns

_UNDIRECTED_VIEWS = ("EdgeView", "EdgeDataView", "MultiEdgeView", "MultiEdgeDataView")


def _libraries(thing: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(thing).__mro__}


def _computed(thing: Any) -> Any:
    libraries = _libraries(thing)
    if libraries & {"dask", "dask_cudf"}:
        return thing.compute()
    return thing.collect() if "polars" in libraries and hasattr(thing, "collect") else thing


def on_host(thing: Any) -> Any:
    """What lives on a GPU, or in Polars, as its NumPy, pandas or Arrow counterpart."""
    thing = _computed(thing)
    libraries = _libraries(thing)
    if "cupy" in libraries:
        return device.download(thing)
    if "torch" in libraries:
        return thing.detach().cpu().numpy()
    if "cudf" in libraries and "pandas" not in libraries:
        return thing.to_pandas()
    return thing.to_arrow() if "polars" in libraries else thing


def table_of(thing: Any, options: ReadOptions) -> Table | None:
    if isinstance(thing, pa.Table | pa.RecordBatch):
        return frames.of_arrow("the table", pa.table(thing))
    if "pandas" in _libraries(thing) and hasattr(thing, "columns"):
        return frames.of_pandas("the table", thing, options)
    return None


def links_in(thing: Any, options: ReadOptions) -> Links:
    """Whole-number ends that are on a GPU stay there."""
    thing = _computed(thing)
    if hasattr(thing, "edge_index") and not hasattr(thing, "columns"):
        return _of_geometric(thing, options)
    if isinstance(thing, Graph):
        return Links.indexed(thing.labels.column, thing.out.owners(), thing.out.nodes, thing.weights, False)
    if links := gpu_objects.links_in(thing, _libraries(thing), options):
        return links
    thing = on_host(thing)
    libraries = _libraries(thing)
    if "pandas" in libraries and type(thing).__name__ == "Series" and not _holds_pairs(thing):
        thing = frames.as_frame(thing)
    if sp.issparse(thing):
        return matrices.links_in("the matrix", thing)
    if table := table_of(thing, options):
        return rows.links_in(table, options)
    if "networkx" in libraries and hasattr(thing, "is_directed"):
        return _of_networkx(thing, options)
    if "networkx" in libraries and "Edge" in type(thing).__name__:
        return _of_edge_view(thing, options)
    if "igraph" in libraries and hasattr(thing, "get_edgelist"):
        return _of_igraph(thing, options)
    if isinstance(thing, np.ndarray):
        return arrays.links_in("the array", np.asarray(thing), options)
    if isinstance(thing, tuple) and len(thing) == 2 and all(map(_is_a_column, thing)):
        return _of_two_columns(thing)
    if isinstance(thing, Mapping):
        return containers.of_mapping("the dict", thing, options)
    if isinstance(thing, Iterable) and not isinstance(thing, bytes) and not hasattr(thing, "read"):
        return containers.of_list("the list", list(thing), options)
    raise InputError(
        f"cannot read links from a {type(thing).__name__}; pass a path, a sparse matrix, a table, "
        "a list of pairs or a graph object"
    )


def _is_a_column(thing: Any) -> bool:
    """Within a tuple of two, where it then holds one end of every link, however few they are."""
    return getattr(thing, "ndim", None) == 1 or isinstance(thing, list)


def _of_two_columns(columns: tuple[Any, Any]) -> Links:
    sources, targets = (each if isinstance(each, list) else frames.column_of(on_host(each)) for each in columns)
    if len(sources) != len(targets):
        raise InputError(f"the tuple: has {len(sources):,} sources and {len(targets):,} targets; give as many of each")
    return Links.between("the tuple", sources, targets)


def _holds_pairs(series: Any) -> bool:
    return len(series) == 0 or isinstance(series.iloc[0], tuple | list | np.ndarray)


def features_in(thing: Any) -> Any:
    """The matrix `x` of PyTorch Geometric's `Data`, or None."""
    return getattr(thing, "x", None) if hasattr(thing, "edge_index") and not hasattr(thing, "columns") else None


def _of_geometric(data: Any, options: ReadOptions) -> Links:
    """PyTorch Geometric's `Data`. An attribute that it lacks is None."""
    if data.edge_index is None:
        raise InputError("the Data object has no edge_index; give it one")
    links = links_in(data.edge_index, replace(options, input_format="edge-index"))
    if (weights := getattr(data, "edge_weight", None)) is not None:
        links.weights = np.asarray(on_host(weights), float)
    if data.num_nodes is not None:
        links.nodes = Labels.numbered(data.num_nodes).column
    return links


def _of_edge_view(view: Any, options: ReadOptions) -> Links:
    """`G.edges`, with or without data. That of a multigraph lists keys, unless it is called."""
    links = containers.of_list("the edges", list(view(data=True) if callable(view) else view), options)
    links.undirected = type(view).__name__ in _UNDIRECTED_VIEWS
    return links


def _of_networkx(graph: Any, options: ReadOptions) -> Links:
    position, edges = {node: number for number, node in enumerate(graph)}, list(graph.edges(data=True))
    # Its nodes are the caller's own objects, so their attributes matter only if asked for.
    names = [name_in(data) if options.labels else None for _, data in graph.nodes(data=True)]
    nodes = node_labels("the graph", list(graph), names, options, "ids")
    sources, targets = ([position[edge[end]] for edge in edges] for end in range(2))
    links = Links.indexed(nodes, sources, targets, np.ones(len(edges)), not graph.is_directed())
    heed_sides(links, [side for _, side in graph.nodes(data="bipartite")], options)
    return Attributes.of_dicts("the graph", [edge[2] for edge in edges]).add_to(links, options).noting(None, "labels")


def _of_igraph(graph: Any, options: ReadOptions) -> Links:
    nodes = Labels.numbered(graph.vcount()).column
    key = "name" if "name" in graph.vs.attributes() or options.labels is None else "label"
    names = graph.vs[key] if key in graph.vs.attributes() and options.labels != "ids" else []
    if names and len(set(names)) == len(names) and None not in names:
        nodes = label_columns("the graph", names)[0]
    elif names or options.labels == "names":
        texts = [name and str(name) for name in names] or [None] * graph.vcount()
        nodes = node_labels("the graph", range(graph.vcount()), texts, options)
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    links = Links.indexed(nodes, ends[:, 0], ends[:, 1], None, not graph.is_directed())
    heed_sides(links, graph.vs["type"] if "type" in graph.vs.attributes() else [], options)
    attributes = Attributes(
        "the graph", graph.es.attributes(), graph.es.__getitem__, lambda link: f"the graph, edge {link}"
    )
    return attributes.add_to(links, options).noting(None, "labels")
