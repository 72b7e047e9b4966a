"""From the caller's lists of labels to node numbers. What the graph does not know is skipped, with a notice."""

import os
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from dirlp_gpu.backends.contract import Filter
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import distinct, pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Column, as_list
from dirlp_gpu.io import storage
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import load_graph, read_nodes
from dirlp_gpu.io.values import label_columns
from dirlp_gpu.support.notices import counted, log


def node_of(graph: Graph, label: Hashable) -> int:
    node = int(graph.labels.find(label_columns("the pair", [label])[0])[0])
    if node < 0:
        raise InputError(f"the node {label!r} is not in the graph; labels must match exactly")
    return node


def chosen_sources(graph: Graph, sources: Any, options: ReadOptions | None) -> np.ndarray | None:
    if sources is None:
        return None
    listed, nodes = _listed_nodes(graph, sources, "source", options)
    if unknown := np.count_nonzero(nodes < 0):
        first = _first_unknown(listed, nodes)
        if unknown == len(nodes):
            raise InputError(f"none of the sources, such as {first!r}, is in the graph; labels must match exactly")
        log.warning(f"skipped {counted(int(unknown), 'source')} not in the graph, such as {first!r}")
    return _known(nodes)


def chosen_filter(graph: Graph, targets: Any, exclude: Any, options: ReadOptions | None) -> Filter:
    chosen, skipped, examples = Filter(), [], []
    if targets is not None:
        listed, nodes = _listed_nodes(graph, targets, "target", options)
        chosen = chosen._replace(targets=_known(nodes))
        if (nodes < 0).any():
            skipped.append(counted(int((nodes < 0).sum()), "target"))
            examples.append(_first_unknown(listed, nodes))
    if exclude is not None:
        pairs = load_graph(exclude, options and replace(options.for_side_file(), min_weight=None))
        nodes = graph.labels.find(pairs.labels.column)
        i, j = nodes[pairs.out.owners()], nodes[pairs.out.nodes]
        known = (i >= 0) & (j >= 0)
        chosen = chosen._replace(excluded=distinct(pair_keys(i[known], j[known])))
        if not known.all():
            skipped.append(counted(int((~known).sum()), "excluded pair"))
            examples.append(_first_unknown(pairs.labels.column, np.where(pairs.degree > 0, nodes, 0)))
    if skipped:
        such_as = " and ".join(map(repr, examples))
        log.warning(f"skipped {' and '.join(skipped)} with labels that are not in the graph, such as {such_as}")
    return chosen


def _listed_nodes(graph: Graph, given: Any, end: str, options: ReadOptions | None) -> tuple[Column, np.ndarray]:
    """The labels, and the node of each or -1. Without `options`, as in Python, a text may be one label."""
    if isinstance(given, str) and options is None and not _names_a_file(graph, given):
        given = [given]
    listed = read_nodes(given, graph.labels, end, options)
    return listed, graph.labels.find(listed)


def _names_a_file(graph: Graph, text: str) -> bool:
    if graph.labels.find(label_columns("the label", [text])[0])[0] >= 0:
        return False
    looks_like_one = text.lower().endswith((".txt", ".csv", ".tsv", ".gz", ".parquet", ".xlsx"))
    return looks_like_one or text == "-" or storage.is_remote(text) or os.path.exists(text)


def _known(nodes: np.ndarray) -> np.ndarray:
    return distinct(nodes[nodes >= 0]).astype(np.uint32)


def _first_unknown(listed: Column, nodes: np.ndarray) -> Hashable:
    place = int(nodes.argmin())
    return as_list(listed[place : place + 1])[0]
