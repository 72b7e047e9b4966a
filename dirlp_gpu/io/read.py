"""The one way in for graphs, pair lists and node lists, from files and from memory."""

import os
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Column, Labels, number_nodes
from dirlp_gpu.io import objects, readers
from dirlp_gpu.io.detect import SAVED, Opened, open_file
from dirlp_gpu.io.formats import matrices
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.lookalikes import mention_labels, mention_types
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables import rows
from dirlp_gpu.support.messages import Option, joined
from dirlp_gpu.support.notices import counted, log, track

_LOOPS_SKIPPED = 1000
_ALWAYS_HEEDED = ("min_weight", "as_listed", "undirected")
_PACKED = (".gz", ".bz2", ".xz", ".zst", ".zip", ".tar")


class NotLinks(InputError):
    """The file is a saved predictor. It comes with its content, since standard input can be read only once."""

    def __init__(self, file: Opened) -> None:
        super().__init__(
            f"{file.name}: a saved predictor stands for the graph in predict, score, explain and info only; "
            "give a file of links here"
        )
        self.file = file

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


def read_graph(
    source: Any,
    *,
    input_format: str | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    weight_column: str | int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    min_weight: float | None = None,
    as_listed: bool = False,
    undirected: bool = False,
    labels: str | None = None,
    time_column: str | int | None = None,
) -> Graph:
    """Read a directed network from a path or an address, or convert one that is in memory.

    The format, delimiter, encoding, header and columns are detected unless given. A column is given by name,
    or by number counting from 1. Links lighter than `min_weight` are dropped; weights have no other effect.
    What declares itself undirected gives links both ways, unless `as_listed`; `undirected` mirrors any input.
    Where nodes have both, `labels` picks their "names" or their "ids".
    Self-loops and repeated links are dropped and counted. With `time_column`, repeats are kept as activity, `stack`
    predicts the links that come next, and `evaluate` can split by time.

    >>> read_graph([("ann", "bo"), ("bo", "cy"), ("ann", "bo")])
    <Graph graph: 3 nodes, 2 links>
    """
    options = ReadOptions(
        input_format,
        source_column,
        target_column,
        weight_column,
        delimiter,
        encoding,
        header,
        min_weight,
        as_listed,
        undirected,
        labels,
        time_column,
    )
    return load_graph(source, options)


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def load_graph(source: Any, options: ReadOptions | None = None) -> Graph:
    options = options or ReadOptions()
    as_it_is = options.min_weight is None and not options.undirected and options.time_column is None
    if isinstance(source, Graph):
        if not as_it_is:
            raise InputError("a Graph is already read; give min_weight, undirected or time_column with its source")
        _mention_unheeded("a Graph that is already read", Links([], []), options)
        return source
    if not options.given() and sp.issparse(source) and (graph := matrices.clean_graph(source)):
        return graph
    with track("Reading", 1):
        return _read(source, options)


def _read(source: Any, options: ReadOptions) -> Graph:
    name, links = _listed(source, options)
    _mention_unheeded(name, links, options)
    labels, (sources, targets, _) = number_nodes([links.sources, links.targets, links.nodes])
    mirrored = np.broadcast_to(options.undirected or links.undirected & (not options.as_listed), sources.shape)
    light = _light_links(name, links.weights, options)
    how = ", ".join([*links.how, *_first_link(sources, targets, labels)])
    times, time_hint = links.times, links.time_hint
    del links
    if light is not None:
        sources, targets, mirrored = sources[~light], targets[~light], mirrored[~light]
        times = times and times._replace(values=times.values[~light])
    graph = Graph.from_pairs(sources, targets, labels)
    if mirrored.any():
        sources, targets = np.r_[sources, targets[mirrored]], np.r_[targets, sources[mirrored]]
        times = times and times._replace(values=np.r_[times.values, times.values[mirrored]])
        both = Graph.from_pairs(sources, targets, labels)
        graph = replace(both, self_loops=graph.self_loops, duplicates=graph.duplicates)
        if not options.undirected:
            log.warning(f"{name}: declared undirected, so its links go both ways; --as-listed reads each as one link")
    graph = graph.with_times(sources, targets, *times) if times else replace(graph, time_hint=time_hint)
    mention_types(name, labels.objects or [])
    if not is_path(source):
        return graph
    mention_labels(name, labels.values)
    log.info(f"{name}: read {_size_of(graph)}; dropped {_dropped(graph, light)}; taken as {how}")
    return replace(graph, name=_network_name(name))


def _size_of(graph: Graph) -> str:
    size, activity = f"{counted(graph.node_count, 'node')} and {counted(graph.link_count, 'link')}", graph.activity
    if not (activity and graph.link_count):
        return size
    return f"{size}, in {counted(len(activity.times), 'row')} from {activity.time_at(1)} to {activity.time_at(0)}"


def _dropped(graph: Graph, light: np.ndarray | None) -> str:
    dropped = [counted(graph.self_loops, "self-loop")]
    if not graph.activity:
        dropped.append(counted(graph.duplicates, "repeated link"))
    if light is not None:
        dropped.append(f"{counted(int(light.sum()), 'link')} below --min-weight")
    return ", ".join(dropped)


def _first_link(sources: np.ndarray, targets: np.ndarray, labels: Labels) -> list[str]:
    proper = np.flatnonzero(sources[:_LOOPS_SKIPPED] != targets[:_LOOPS_SKIPPED])
    return [f"such as {labels[sources[row]]!s:.60} → {labels[targets[row]]!s:.60}" for row in proper[:1]]


def _opened(path: Any, options: ReadOptions) -> Opened:
    opened = open_file(os.fspath(path), options)
    if opened.format == SAVED:
        raise NotLinks(opened)
    return opened


def _listed(source: Any, options: ReadOptions) -> tuple[str, Links]:
    if not is_path(source):
        return "the graph", objects.links_in(source, options)
    file = _opened(source, options)
    return file.name, readers.links_in(file, options)


def _mention_unheeded(name: str, links: Links, options: ReadOptions) -> None:
    """No option is dropped in silence. One may still be meant for another file of the command, so most are no error."""
    if options.hints:
        return
    unheeded = [option for option in options.given() if option not in (*_ALWAYS_HEEDED, *links.heeded)]
    if options.time_column is not None and links.times is None:
        raise InputError(f"{name}: has no columns or attributes to take times from; leave out ", Option("time_column"))
    if "weight_column" in unheeded and options.min_weight is not None:
        raise InputError(
            f"{name}: has no columns or attributes to choose a weight from; leave out ", Option("weight_column")
        )
    if unheeded:
        flags = joined(", ", map(Option, unheeded))
        log.warning(f"{name}: {flags} {'has' if len(unheeded) == 1 else 'have'} no effect on this kind of input")
    elif options.weight_column is not None and options.min_weight is None:
        log.warning(f"{name}: --weight-column has no effect without --min-weight, since weights enter no score")


def _light_links(name: str, weights: np.ndarray | None, options: ReadOptions) -> np.ndarray | None:
    if options.min_weight is None:
        if weights is not None and (negative := np.count_nonzero(weights < 0)):
            log.warning(
                f"{name}: {counted(int(negative), 'link')} of negative weight kept; "
                "if that means distrust, drop them with --min-weight 0"
            )
        elif weights is not None and not options.hints and _marks_non_links(weights):
            log.warning(
                f"{name}: rows marked 0 beside rows marked 1 were kept; if they are no links, give --min-weight 1"
            )
        return None
    if weights is None and not options.hints:
        raise InputError(
            f"{name}: ",
            Option("min_weight"),
            " needs weights, and none were found; name them with ",
            Option("weight_column"),
        )
    return None if weights is None else weights < options.min_weight


def _marks_non_links(weights: np.ndarray) -> bool:
    return len(weights) > 0 and weights.max() == 1 and weights.min() == 0 and bool(np.isin(weights, (0, 1)).all())


def _network_name(address: str) -> str:
    path = PurePosixPath(address)
    while path.suffix in _PACKED:
        path = path.with_suffix("")
    return path.name if path.stem == "out" else path.stem  # KONECT calls its files out.NAME


def read_pairs(source: Any, options: ReadOptions | None = None) -> tuple[Column, Column]:
    """The two ends of each pair as listed: nothing is dropped, mirrored or reordered."""
    _, links = _listed(source, replace((options or ReadOptions()).for_side_file(), min_weight=None))
    return links.sources, links.targets


def read_nodes(source: Any, known: Labels, end: str, options: ReadOptions | None = None) -> Column:
    """A list of labels, to stand at the `end` "source" or "target". The graph's `known` ones tell a header apart."""
    if not is_path(source):
        return objects.nodes_in(source, known, end)
    options = (options or ReadOptions()).for_side_file()
    file = _opened(source, options)
    if table := readers.table_in(file, options):
        return rows.nodes_in(table, known, end)
    if file.format == "json" and file.data.lstrip().startswith(b"["):
        raise InputError(f"{file.name}: a list of nodes is read as text; put one label on each line")
    return readers.links_in(file, options).nodes
