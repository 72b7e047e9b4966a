"""A graph's links, from files and from memory: list them, number the nodes, review, and build."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any, NamedTuple, cast

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from dirlp_gpu.errors import InputError
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.building import graph_of
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.graph.origin import Origin
from dirlp_gpu.graph.rows import Rows
from dirlp_gpu.io import objects, readers, sides
from dirlp_gpu.io.doubts import Doubt, stop_for
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.formats import matrices
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.opening.detect import SAVED, Opened, open_file
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.review.labels import doubts_over_labels
from dirlp_gpu.io.review.rows import doubts_over_rows, doubts_over_table, lists_every_pair
from dirlp_gpu.io.times.column import looks_like_times
from dirlp_gpu.support.messages import Message, Option, joined
from dirlp_gpu.support.notices import counted, log, track

_LOOPS_SKIPPED = 1000
_ALWAYS_HEEDED = ("min_weight", "as_listed", "undirected", "bipartite", "weighted")
_CHANGING = ("min_weight", "undirected", "time_column", "bipartite", "weighted")
_PACKED = (".gz", ".bz2", ".xz", ".zst", ".zip", ".tar")

ForGpu = Callable[[int], bool]  # whether a graph of so many rows is to be built on the GPU
Review = Callable[[Labels, Rows], Iterable[Doubt]]


class NotLinks(InputError):
    """The file is a saved predictor. It comes with its content, since standard input can be read only once."""

    def __init__(self, file: Opened) -> None:
        super().__init__(
            f"{file.name}: a saved predictor stands for the graph only where a command takes GRAPH; "
            "give a file of links here"
        )
        self.file = file

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def graph_of_links(source: Any, options: ReadOptions, for_gpu: ForGpu | None = None) -> Graph:
    """The graph is built on a GPU if its links are there, or if `for_gpu` says so."""
    if isinstance(source, Graph):
        if changing := _not_yet_true_of(source, options):
            raise InputError(f"a Graph is already read; give {' and '.join(changing)} with its source")
        _mention_unheeded("a Graph that is already read", Links([], []), options)
        return source
    if not options.given() and sp.issparse(source) and (graph := matrices.clean_graph(source)):
        return graph
    with track("Reading", 1):
        graph = _read(source, options, for_gpu)
    pa.default_memory_pool().release_unused()  # or Arrow keeps the room of the file's columns
    return graph


def _not_yet_true_of(graph: Graph, options: ReadOptions) -> list[str]:
    is_true = {"bipartite": graph.labels.first_item is not None, "weighted": graph.weights is not None}
    return [name for name in options.given() if name in _CHANGING and not is_true.get(name)]


class Listed(NamedTuple):
    """An input's rows, before any is dropped."""

    name: str
    labels: Labels
    rows: Rows
    mirrored: np.ndarray  # one flag for all rows, or one for each
    dated: bool
    links: Links  # what else the reader found, with all doubts so far and without the columns


def numbered(name: str, links: Links, options: ReadOptions, review: Review, on_gpu: bool = False) -> Listed:
    """The caller stops for the doubts, to which `review` adds those over the numbered rows."""
    labels, sources, targets = sides.numbered(name, links, options, on_gpu)
    if options.undirected and labels.first_item is not None:
        raise InputError(f"{name}: is two-sided, so its links go one way; leave out ", Option("undirected", True))
    is_mirrored = options.undirected or links.undirected & (not options.as_listed and labels.first_item is None)
    weights = links.weights if device.holds(sources) and not options.needs_weights else device.download(links.weights)
    rows, mirrored = Rows(sources, targets, weights, links.times and links.times.values), np.asarray(is_mirrored)
    rest = replace(links, sources=[], targets=[], nodes=[], items=None)
    if not options.as_listed:
        rest.doubting(*review(labels, rows))
    has_zeros = options.min_weight is not None and links.layout and weights is not None and not weights.all()
    if has_zeros and lists_every_pair(rows.on_host()):  # as in a matrix, a zero then says nothing of its pair
        kept = np.asarray(weights != 0)
        rows, mirrored = rows.take(kept), mirrored[kept] if mirrored.ndim else mirrored
    return Listed(name, labels, rows, mirrored & (len(rows.sources) > 0), bool(links.times and links.times.dated), rest)


def _reviewed(name: str, links: Links, options: ReadOptions, labels: Labels, rows: Rows) -> Iterator[Doubt]:
    yield from doubts_over_labels(name, labels, rows, links, None)
    yield from doubts_over_table(name, labels, rows, links)
    yield from doubts_over_rows(name, rows, links, options)


def _read(source: Any, options: ReadOptions, for_gpu: ForGpu | None) -> Graph:
    name, links = _listed_links(source, options)
    _mention_unheeded(name, links, options)
    if options.weighted and links.weights is None:
        links.weights = np.ones(len(links.sources))
    if options.min_weight is not None and links.weights is None:
        cause = Message(f"{name}: ", Option("min_weight"), " needs weights, and none were found")
        raise InputError(cause, "; name them with ", Option("weight_column"))
    on_gpu = device.holds(links.sources) or bool(for_gpu and for_gpu(len(links.sources)))
    with device.using(links.sources) if on_gpu else nullcontext():
        listed = numbered(name, links, options, partial(_reviewed, name, links, options), on_gpu)
        del links  # its columns take as much room as the graph
        return _built(listed, options, os.fspath(source) if is_path(source) else None)


def _built(listed: Listed, options: ReadOptions, path: str | None) -> Graph:
    name, labels, rows, mirrored, dated, links = listed
    graph, too_light = graph_of(rows, labels, mirrored, options.weighted, options.min_weight, dated)
    is_undirected = bool(mirrored.any() and mirrored.all())
    if not options.as_listed:
        doubts = [*links.doubts, *sides.doubts_over_sides(name, graph, links.kinds)]
        mirroring = [Option("undirected", True)] * (is_undirected and not options.undirected)
        stop_for(doubts, options, *links.still_needed, *mirroring)
    origin = Origin(
        options.as_stored() | ({"undirected": True} if is_undirected else {}),
        links.columns,
        links.layout,
        links.times.day_first if links.times else None,
        access=storage.access_to(path),
    )
    if too_light:
        _mention_light_links(name, graph, cast(np.ndarray, rows.weights), cast(float, options.min_weight))
    tell_how_read(listed, graph, too_light, options, from_file=path is not None)
    return replace(
        graph,
        name=network_name(name) if path else graph.name,
        origin=origin,
        time_hint=None if graph.activity else links.time_hint,
        weight_hint=not options.weighted and rows.weights is not None and _could_be_weights(rows.weights),
    )


def tell_how_read(listed: Listed, graph: Graph, too_light: int, options: ReadOptions, from_file: bool) -> None:
    name, labels, rows, mirrored, _, links = listed
    if mirrored.any() and not options.undirected:
        log.warning(f"{name}: declared undirected, so its links go both ways; --as-listed reads each as one link")
    if from_file:
        how = ", ".join([*links.how, *_first_link(rows.sources, rows.targets, labels)])
        log.info(f"{name}: read {size_of(graph)}; dropped {_dropped(graph, too_light, options)}; taken as {how}")


def _could_be_weights(weights: np.ndarray) -> bool:
    some = device.download(weights[:: len(weights) // 1000 + 1]).astype(float)
    return len(np.unique(some)) > 1 and not looks_like_times("", list(map(str, some[:50])))


def _mention_light_links(name: str, graph: Graph, weights: np.ndarray, least: float) -> None:
    if graph.items is None and ((weights >= 0) & (weights < least)).any():
        log.warning(f"{name}: links below --min-weight can come back as suggestions, unless their weight is negative")


def size_of(graph: Graph) -> str:
    nodes, activity = counted(graph.node_count, "node"), graph.activity
    if graph.items is not None:
        nodes += f" ({counted(graph.source_count, 'user')}, {counted(graph.item_count, 'item')})"
    size = f"{nodes} and {counted(graph.link_count, 'link' if graph.weights is None else 'weighted link')}"
    if not (activity and graph.link_count):
        return size
    return f"{size}, in {counted(len(activity.times), 'row')} from {activity.time_at(1)} to {activity.time_at(0)}"


def _dropped(graph: Graph, too_light: int, options: ReadOptions) -> str:
    dropped = [counted(graph.self_loops, "self-loop")]
    if not graph.activity and graph.weights is None:
        dropped.append(counted(graph.duplicates, "repeated link"))
    if options.min_weight is not None:
        never = f" ({len(graph.dislikes):,} never to be suggested)" * (len(graph.dislikes) > 0)
        dropped.append(f"{counted(too_light, 'link')} below --min-weight{never}")
    return ", ".join(dropped)


def _first_link(sources: np.ndarray, targets: np.ndarray, labels: Labels) -> list[str]:
    sources, targets = (device.download(end[:_LOOPS_SKIPPED]) for end in (sources, targets))
    proper = np.flatnonzero(sources != targets)
    return [f"such as {labels[sources[row]]!s:.60} → {labels[targets[row]]!s:.60}" for row in proper[:1]]


def opened(path: Any, options: ReadOptions) -> Opened:
    file = open_file(os.fspath(path), options)
    if file.format == SAVED:
        raise NotLinks(file)
    return file


def _listed_links(source: Any, options: ReadOptions) -> tuple[str, Links]:
    if not is_path(source):
        return "the graph", objects.links_in(source, options)
    file = opened(source, options)
    return file.name, readers.links_in(file, options)


def _mention_unheeded(name: str, links: Links, options: ReadOptions) -> None:
    """No option is dropped in silence. One may still be meant for another file of the command, so most are no error."""
    unheeded = [option for option in options.given() if option not in (*_ALWAYS_HEEDED, *links.heeded)]
    if options.time_column is not None and links.times is None:
        raise InputError(f"{name}: has no columns or attributes to take times from; leave out ", Option("time_column"))
    if "weight_column" in unheeded and options.needs_weights:
        raise InputError(
            f"{name}: has no columns or attributes to choose a weight from; leave out ", Option("weight_column")
        )
    if unheeded:
        flags = joined(", ", map(Option, unheeded))
        log.warning(f"{name}: {flags} {'has' if len(unheeded) == 1 else 'have'} no effect on this kind of input")
    elif options.weight_column is not None and not options.needs_weights:
        log.warning(f"{name}: --weight-column has no effect without --weighted or --min-weight")


def network_name(address: str) -> str:
    path = PurePosixPath(address)
    while path.suffix in _PACKED:
        path = path.with_suffix("")
    return path.name if path.stem == "out" else path.stem  # KONECT calls its files out.NAME
