"""What every reader returns: the links as they were listed."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.values import label_columns, text_columns
from dirlp_gpu.labels import Column
from dirlp_gpu.notices import counted, log


@dataclass
class Links:
    """`nodes` are declared, with or without links. `undirected` is one flag for all links, or one for each."""

    sources: Column
    targets: Column
    weights: np.ndarray | None = None
    nodes: Column = field(default_factory=list)
    undirected: np.ndarray | bool = False

    @classmethod
    def between(cls, name: str, sources: Column, targets: Column) -> "Links":
        """From two columns of any types, which are checked and brought to one."""
        ends = label_columns(name, sources, targets)
        return cls(ends[0], ends[1])

    @classmethod
    def indexed(cls, nodes: Column, sources: Any, targets: Any, weights: Any, undirected: Any) -> "Links":
        """From positions in a list of declared nodes."""
        ends: list[Column] = [
            [nodes[place] for place in end] if isinstance(nodes, list) else nodes.take(np.asarray(end, np.int64))
            for end in (sources, targets)
        ]
        weights = None if weights is None else np.asarray(weights, float)
        return cls(ends[0], ends[1], weights, nodes, np.asarray(undirected, bool))


def distinct_labels(name: str, ids: Sequence[Any], labels: Sequence[str | None]) -> pa.ChunkedArray:
    """Each node's label, or its id if it has none. Nodes that share a label get their ids added."""
    texts = [label or str(node) for node, label in zip(ids, labels, strict=True)]
    uses = Counter(texts)
    shared = [place for place, text in enumerate(texts) if uses[text] > 1]
    for place in shared:
        while texts[place] in uses:
            texts[place] += f" [{ids[place]}]"
        uses[texts[place]] = 1
    if shared:
        log.warning(
            f"{name}: {counted(len(shared), 'node')} share a label with another, and are told apart "
            f"by their ids, like {texts[shared[0]]!r}"
        )
    return text_columns(texts)[0]


class DeclaredGraph:
    """Collects the nodes and links of a format that refers to nodes by id."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.labels: dict[str, str | None] = {}
        self.links: list[dict[str, Any]] = []

    def add_node(self, line: int, node: str | None, label: str | None) -> None:
        if not node or node in self.labels:
            cause = f"node id {node!r} is declared twice" if node else "a node has no id"
            raise InputError(f"{self.name}, line {line}: {cause}; give each node an id of its own")
        self.labels[node] = label

    def add_link(self, line: int, source: str | None, target: str | None, **rest: Any) -> dict[str, Any]:
        """`weight` and `undirected` may be given now, or set in the result later."""
        if not source or not target:
            raise InputError(f"{self.name}, line {line}: an edge lacks its source or target; add it")
        self.links.append({"line": line, "source": source, "target": target, **rest})
        return self.links[-1]

    def finish(self, undirected: bool = False) -> Links:
        place = {node: number for number, node in enumerate(self.labels)}
        for link in self.links:
            for end in (link["source"], link["target"]):
                if end not in place:
                    raise InputError(f"{self.name}, line {link['line']}: node {end!r} is not declared; add it")
        weighted = any(link.get("weight") is not None for link in self.links)
        return Links.indexed(
            distinct_labels(self.name, list(self.labels), list(self.labels.values())),
            [place[link["source"]] for link in self.links],
            [place[link["target"]] for link in self.links],
            [self._weight(link) for link in self.links] if weighted else None,
            [link.get("undirected", undirected) for link in self.links],
        )

    def _weight(self, link: dict[str, Any]) -> float:
        return weight_in(f"{self.name}, line {link['line']}", link.get("weight") or "1")


def weight_in(place: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{place}: the weight {text[:40]!r} is not a number; correct it") from None


def node_in(place: str, text: str, count: int) -> int:
    """The position of a node that a file numbers from 1 to `count`."""
    if not (text.isascii() and text.isdigit() and len(text) < 19 and 1 <= int(text) <= count):
        raise InputError(
            f"{place}: node {text[:40]!r} is not a number from 1 to the declared {count:,}; correct it or the header"
        )
    return int(text) - 1


def words(line: str, separators: str = "") -> list[str]:
    """The blank-separated words of a line, where quotes hold several together."""
    if '"' not in line and not separators:
        return line.split()
    pattern = rf'"(.*?)"(?=[\s{separators}]|$)|([^\s{separators}]+)'
    return [quoted or bare for quoted, bare in re.findall(pattern, line)]
