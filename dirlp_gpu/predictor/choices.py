"""From the caller's lists of labels to node numbers. What the graph does not know is skipped, with a notice."""

import os
from collections.abc import Hashable
from difflib import get_close_matches
from typing import Any

import numpy as np
import pyarrow.compute as pc

from dirlp_gpu.backends.contract import Filter
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import among, distinct, pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Column, Labels, as_list
from dirlp_gpu.io.companions.lists import FileName, find_pairs, read_nodes
from dirlp_gpu.io.companions.way_in import Companion
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.read import is_path
from dirlp_gpu.io.values import label_columns
from dirlp_gpu.support import arrow
from dirlp_gpu.support.notices import counted, log

_NOUNS = {"sources": "source", "targets": "target", "exclude_targets": "excluded target", "exclude": "excluded pair"}
_NOUNS |= {"candidates": "candidate", "nodes": "node", "remove_nodes": "removed node"}
_MOST_COMPARED, _LONGEST_SPELLED = 500, 200


def node_of(graph: Graph, label: Hashable, end: str) -> int:
    node = int(graph.labels.find(label_columns("the pair", [label])[0], end)[0])
    if node < 0:
        raise InputError(
            f"the {_noun(graph, end)} {label!r} is not in the graph; {advice_on(graph.labels.side(end), label)}"
        )
    return node


def advice_on(known: Labels, label: Hashable) -> str:
    near = _near_spellings(known, str(label))
    spelling = f"did you mean {' or '.join(map(repr, near))}?" if near else "labels must match exactly."
    return f"{spelling} If it is new, add it to a predictor with update"


def _near_spellings(labels: Labels, text: str) -> list[str]:
    """In another case, or with a slip. Only a few labels are compared closely: those that begin or end as it does."""
    if labels.values.type != arrow.TEXT or len(text) > _LONGEST_SPELLED:
        return []
    lower, text = pc.utf8_lower(labels.values), text.lower().encode(errors="replace").decode()
    near: dict[str, str] = {}
    half = max(len(text) // 2, 1)
    for is_alike in (
        pc.starts_with(lower, text.strip()),
        pc.starts_with(lower, text[:half]),
        pc.ends_with(lower, text[-half:]),
    ):
        near |= {label.lower(): label for label in labels.values.filter(is_alike)[:_MOST_COMPARED].to_pylist()}
    return [near[each] for each in get_close_matches(text, near, n=2, cutoff=0.65)]


def _noun(graph: Graph, end: str) -> str:
    return "node" if graph.labels.first_item is None else "user" if end == "source" else "item"


class Choices:
    """The lists of one call. Their unknown labels are counted in one notice, when the block ends."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._skipped: list[tuple[str, Hashable, str]] = []  # how many of what, the first label, and its end

    def __enter__(self) -> "Choices":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._skipped and not error:
            counts, labels, ends = zip(*self._skipped, strict=True)
            log.warning(
                f"skipped {' and '.join(counts)} not in the graph, such as {' and '.join(map(repr, labels))}; "
                f"{advice_on(self._graph.labels.side(ends[0]), labels[0])}"
            )

    def nodes(self, given: Any, end: str, option: str, needs_one: bool = False) -> np.ndarray | None:
        """Ascending. It is an error if a list that `needs_one` has only unknown labels."""
        if given is None:
            return None
        listed, nodes = listed_nodes(self._graph, given, end, option)
        return self.known(listed, nodes, end, option, needs_one)

    def known(self, listed: Column, nodes: np.ndarray, end: str, option: str, needs_one: bool = False) -> np.ndarray:
        if unknown := int(np.count_nonzero(nodes < 0)):
            first = as_list(listed[(place := int(nodes.argmin())) : place + 1])[0]
            if needs_one and unknown == len(nodes):
                advice = advice_on(self._graph.labels.side(end), first)
                raise InputError(f"none of the {_NOUNS[option]}s, such as {first!r}, is in the graph; {advice}")
            self._skipped.append((counted(unknown, _NOUNS[option]), first, end))
        return distinct(nodes[nodes >= 0]).astype(np.uint32)

    def pairs(self, given: Any, option: str) -> np.ndarray:
        """The ascending keys of one list of pairs, or of several files."""
        keys = np.zeros(0, np.int64)
        for pairs in (find_pairs(Companion.of_list(self._graph, each), option) for each in _lists_in(given)):
            i, j, known, both_ways = pairs.sources, pairs.targets, pairs.known, pairs.known & pairs.undirected
            keys = np.r_[keys, pair_keys(i[known], j[known]), pair_keys(j[both_ways], i[both_ways])]
            if not known.all():
                end = "source" if i[known.argmin()] < 0 else "target"
                self._skipped.append((counted(int((~known).sum()), _NOUNS[option]), pairs.first_unknown(), end))
        return distinct(keys)

    def filter(self, targets: Any, exclude_targets: Any, exclude: Any) -> Filter:
        graph, is_file = self._graph, is_path(targets) and _is_file(self._graph, targets, "target")
        allowed = self.nodes(targets, "target", "targets", needs_one=is_file)
        banned = self.nodes(exclude_targets, "target", "exclude_targets")
        if banned is not None and len(banned):
            allowed = np.flatnonzero(graph.is_target).astype(np.uint32) if allowed is None else allowed
            allowed = allowed[~among(allowed, banned)]
        return (
            Filter(allowed) if exclude is None else Filter(allowed, graph.with_reverses(self.pairs(exclude, "exclude")))
        )


def _lists_in(exclude: Any) -> list[Any]:
    """One list of pairs, or the files of several."""
    if isinstance(exclude, list) and exclude and all(map(is_path, exclude)):
        return exclude
    return [exclude]


def listed_nodes(graph: Graph, given: Any, end: str, option: str) -> tuple[Column, np.ndarray]:
    """The labels, and the node of each or -1. A text may be one label."""
    listed = read_nodes(graph, as_list_or_file(graph, given, end), end, option)
    return listed, graph.labels.find(listed, end)


def as_list_or_file(graph: Graph, given: Any, end: str) -> Any:
    return [given] if isinstance(given, str) and not _is_file(graph, given, end) else given


def _is_file(graph: Graph, text: Any, end: str) -> bool:
    if isinstance(text, FileName) or not isinstance(text, str):
        return True
    if graph.labels.find(label_columns("the label", [text])[0], end)[0] >= 0:
        return False
    looks_like_one = text.lower().endswith((".txt", ".csv", ".tsv", ".gz", ".parquet", ".xlsx"))
    return looks_like_one or text == "-" or storage.is_remote(text) or os.path.exists(text)
