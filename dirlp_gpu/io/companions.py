"""What goes with a graph: pairs, test links and lists of nodes. They are read as it was, where that fits."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Column, as_list, taken
from dirlp_gpu.io import objects, readers
from dirlp_gpu.io.doubts import Doubt, stop_for
from dirlp_gpu.io.escapes import unescaped
from dirlp_gpu.io.names import plain
from dirlp_gpu.io.options import SHAPES, ReadOptions
from dirlp_gpu.io.read import graph_of_links, is_path, listed_links, opened
from dirlp_gpu.io.review.strangers import doubts_over_order, doubts_over_strangers
from dirlp_gpu.io.tables import frames
from dirlp_gpu.io.tables.node_lists import nodes_in
from dirlp_gpu.io.values import label_columns
from dirlp_gpu.support.messages import Option

_ENDS = ("source", "target")


class FileName(str):
    """A text that names a file, and is never a label."""


class Found(NamedTuple):
    """Pairs as they were listed, with the graph's node at each end, or -1."""

    ends: tuple[Column, Column]
    sources: np.ndarray
    targets: np.ndarray
    undirected: np.ndarray | bool = False  # whether their file says so, for all or for each

    @property
    def known(self) -> np.ndarray:
        return (self.sources >= 0) & (self.targets >= 0)

    @property
    def columns(self) -> dict[str, Any]:
        return dict(zip(_ENDS, self.ends, strict=True))

    def first_unknown(self) -> Any:
        row = int(self.known.argmin())
        return as_list(self.ends[int(self.sources[row] >= 0)][row : row + 1])[0]


def read_pairs(graph: Graph, source: Any) -> Found:
    """Nothing is dropped, mirrored or reordered. A file of nothing but unknown labels goes with another graph."""
    return _of_this_graph(graph, source, find_pairs(graph, source))


def find_pairs(graph: Graph, source: Any, options: ReadOptions | None = None, option: str | None = None) -> Found:
    """As `read_pairs`, for a list that may well be all of strangers. Every row counts, whatever else it says.

    A message about a list in memory names it by its `option`.
    """
    options = replace(options or _fitting(graph, source), min_weight=None, weighted=False, time_column=None)
    try:
        name, links = listed_links(source, options)
    except InputError as error:
        raise error if is_path(source) or not option else InputError(Option(option), ": ", error.message) from None
    ends = (unescaped(each, graph.labels.side(end)) for each, end in zip(links.ends_on_host(name), _ENDS, strict=True))
    found = _in_graph(graph, *ends)._replace(undirected=links.undirected & (not options.as_listed))
    stop_for([*links.doubts, *doubts_over_pairs(name, graph, found)], options)
    return found


def read_links(graph: Graph, source: Any) -> Found:
    """The rows that are links by the graph's own rules, each once."""
    options = _fitting(graph, source)
    other = graph_of_links(source, options)
    found = _in_graph(graph, *(taken(other.labels.column, end) for end in (other.out.owners(), other.out.nodes)))
    stop_for(doubts_over_pairs(os.fspath(source) if is_path(source) else "the links", graph, found), options)
    return _of_this_graph(graph, source, found)


def _in_graph(graph: Graph, sources: Column, targets: Column) -> Found:
    return Found((sources, targets), graph.labels.find(sources, "source"), graph.labels.find(targets, "target"))


def doubts_over_pairs(name: str, graph: Graph, found: Found) -> Iterator[Doubt]:
    """Whether the labels that the graph lacks are its own after all: spelt otherwise, or at the other end."""
    if found.known.all():
        return
    unknown = [taken(column, np.flatnonzero(nodes < 0)) for column, nodes in zip(found.ends, found[1:3], strict=True)]
    for column, end in zip(unknown, _ENDS, strict=True):
        yield from doubts_over_strangers(name, graph.labels.side(end), column)
    yield from doubts_over_order(name, graph.labels, *found.ends)


def read_nodes(graph: Graph, source: Any, end: str, option: str) -> Column:
    """A list of labels, to stand at the `end` "source" or "target"."""
    if not is_path(source):
        return objects.nodes_in(source, graph, end, option)
    options = _fitting(graph, source)
    file = opened(source, options)
    if table := readers.table_in(file, options):
        return unescaped(nodes_in(table, graph, end, options.header), graph.labels.side(end))
    if file.format == "json" and file.data.lstrip().startswith(b"["):
        raise InputError(f"{file.name}: a list of nodes is read as text; put one label on each line")
    return readers.links_in(file, options).nodes


def nodes_by_side(graph: Graph, source: Any, option: str) -> dict[str, Column]:
    """A list of labels of a graph with two sets of them, under the end that its header names; or else under both."""
    table = None
    if is_path(source):
        table = readers.table_in(opened(source, _fitting(graph, source)), _fitting(graph, source))
    elif isinstance(source, Mapping):
        table = frames.of_columns(option, list(source), lambda place: list([*source.values()][place]))
    elif getattr(source, "ndim", 0) == 2:
        table = objects.table_of(objects.on_host(source), ReadOptions())
    if table is None or not table.rows:
        return dict.fromkeys(_ENDS, read_nodes(graph, source, "source", option))
    if len(table.rows[0].fields) > 1:
        raise InputError(Option(option), " has several columns; give one, under the header user or item")
    header = [plain(name).removesuffix("id").removesuffix("s") for name in table.rows[0].fields]
    for end, side, own in zip(_ENDS, ("user", "item"), graph.origin.columns or _ENDS, strict=True):
        if {end, side, plain(own).removesuffix("id").removesuffix("s")} & {*header}:
            listed = table.read(1, [0]).columns[0]
            return {end: unescaped(label_columns(table.name, listed)[0], graph.labels.side(end))}
    return dict.fromkeys(_ENDS, nodes_in(table, graph, "source"))


def _fitting(graph: Graph, source: Any) -> ReadOptions:
    options = ReadOptions.beside_graph(graph, is_path(source))
    shape = options.input_format if options.input_format in SHAPES else None
    return replace(options, input_format=shape, time_column=None, hints=True)


def _of_this_graph(graph: Graph, source: Any, found: Found) -> Found:
    if not is_path(source) or not len(found.sources) or (found.sources >= 0).any() or (found.targets >= 0).any():
        return found
    own = f", whose labels are like {graph.labels[0]!r:.40}" if graph.node_count else ""
    raise InputError(
        f"{os.fspath(source)}: none of its labels, such as {found.first_unknown()!r:.40}, is in the graph{own}; "
        "check that it is the right file, and give it the header source,target"
    )
