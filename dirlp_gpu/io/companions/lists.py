"""What goes with a graph: pairs, test links and lists of nodes. They are read as it was, where that fits."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.building import graph_of
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Column, as_list, taken
from dirlp_gpu.io import objects, readers
from dirlp_gpu.io.companions.node_lists import nodes_in
from dirlp_gpu.io.companions.way_in import Companion
from dirlp_gpu.io.doubts import Doubt, stop_for
from dirlp_gpu.io.escapes import unescaped
from dirlp_gpu.io.names import plain
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import is_path, numbered, tell_how_read
from dirlp_gpu.io.review.rows import doubts_over_rows
from dirlp_gpu.io.review.strangers import doubts_over_order, doubts_over_strangers
from dirlp_gpu.io.tables import frames
from dirlp_gpu.io.values import label_columns
from dirlp_gpu.support.messages import Option

_ENDS = ("source", "target")
_FEW_LABELS = 16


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
    return _of_this_graph(graph, source, find_pairs(Companion.of_list(graph, source)))


def find_pairs(given: Companion, option: str | None = None) -> Found:
    """As `read_pairs`, for a list that may well be all of strangers. Every row counts, whatever else it says.

    A message about a list in memory names it by its `option`.
    """
    options = replace(given.options, min_weight=None, weighted=False, time_column=None)
    try:
        name, links = given._replace(options=options).links()
    except InputError as error:
        is_named = is_path(given.source) or not option
        raise error if is_named else InputError(Option(str(option)), ": ", error.message) from None
    found = _in_graph(given.graph, *links.ends_on_host(name))
    stop_for([*links.doubts, *doubts_over_pairs(name, given.graph, found)], options, of=given.kind)
    return found._replace(undirected=links.undirected & (not options.as_listed))


def read_links(graph: Graph, source: Any) -> Found:
    """The rows that are links by the graph's own rules, each once."""
    given = Companion.of_list(graph, source)
    other = source if isinstance(source, Graph) else _as_graph(given)
    found = _in_graph(graph, *(taken(other.labels.column, end) for end in (other.out.owners(), other.out.nodes)))
    name = os.fspath(source) if is_path(source) else "the links"
    stop_for(doubts_over_pairs(name, graph, found), given.options, of="list")
    return _of_this_graph(graph, source, found)


def _as_graph(given: Companion) -> Graph:
    """Labels that the first graph lacks count for nothing, so only the rows are reviewed."""
    options, (name, links) = given.options, given.links()
    listed = numbered(name, links, options, lambda _, rows: doubts_over_rows(name, rows, links, options))
    stop_for(listed.links.doubts, options, of="list")
    graph, too_light = graph_of(
        listed.rows, listed.labels, listed.mirrored, options.weighted, options.min_weight, False
    )
    tell_how_read(listed, graph, too_light, options, is_path(given.source))
    return graph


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
        return _nodes_in_memory(source, graph, end, option)
    given = Companion.of_list(graph, source)
    file, options = given.opened(), given.options
    if table := readers.table_in(file, options, graph.labels):
        return unescaped(nodes_in(table, graph, end, options.header), graph.labels.side(end))
    if file.format == "json" and file.data.lstrip().startswith(b"["):
        raise InputError(f"{file.name}: a list of nodes is read as text; put one label on each line")
    return given._replace(source=file).links()[1].nodes


def nodes_by_side(graph: Graph, source: Any, option: str) -> dict[str, Column]:
    """A list of labels of a graph with two sets of them, under the end that its header names; or else under both."""
    table = None
    if is_path(source):
        given = Companion.of_list(graph, source)
        table = readers.table_in(given.opened(), given.options, graph.labels)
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


def _nodes_in_memory(thing: Any, graph: Graph, end: str, option: str) -> Column:
    if _are_few_plain_labels(thing):
        return thing
    if isinstance(thing, dict) and any(isinstance(each, list | tuple | set | np.ndarray) for each in thing.values()):
        raise InputError(Option(option), " is a dict of lists; give one list of labels, or score the pairs")
    thing = objects.on_host(thing)
    if table := objects.table_of(
        thing.reset_index(drop=True) if hasattr(thing, "reset_index") else thing, ReadOptions()
    ):
        return nodes_in(table, graph, end)
    if isinstance(thing, pa.Array | pa.ChunkedArray):
        thing = thing.to_pylist()
    labels = label_columns(option, list(thing) if isinstance(thing, Iterable) else [thing])[0]
    if isinstance(labels, list) and graph.labels.objects is None and any(isinstance(each, tuple) for each in labels):
        raise InputError(Option(option), " is a list of pairs; give one label for each node")
    if isinstance(labels, list) and _are_booleans(labels) and not _are_booleans(graph.labels.objects or [None]):
        raise InputError(Option(option), " is a mask of True and False; give the labels that it picks")
    return labels


def _are_booleans(labels: list[Any]) -> bool:
    return all(isinstance(label, bool) for label in labels)


def _are_few_plain_labels(thing: Any) -> bool:
    """A short list of integers and texts needs no checking, which would take a sixth of a query for one source."""
    few = isinstance(thing, list) and len(thing) <= _FEW_LABELS
    return few and all(type(label) in (int, str) and label != "" for label in thing)


def _of_this_graph(graph: Graph, source: Any, found: Found) -> Found:
    if not is_path(source) or not len(found.sources) or (found.sources >= 0).any() or (found.targets >= 0).any():
        return found
    own = f", whose labels are like {graph.labels[0]!r:.40}" if graph.node_count else ""
    raise InputError(
        f"{os.fspath(source)}: none of its labels, such as {found.first_unknown()!r:.40}, is in the graph{own}; "
        "check that it is the right file, and give it the header source,target"
    )
