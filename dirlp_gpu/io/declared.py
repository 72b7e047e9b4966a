"""Formats that declare their nodes, each with an id and perhaps a name."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.labels import Column, Labels, as_list
from dirlp_gpu.io.doubts import Doubt, advise
from dirlp_gpu.io.link_values import Attributes
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.values import label_columns, text_columns
from dirlp_gpu.support.notices import counted, log

NAME_KEYS = ("name", "label", "shared name", "shared_name")


def name_in(attributes: Any, keys: Sequence[str] = NAME_KEYS) -> str | None:
    return next((str(attributes[key]) for key in keys if attributes.get(key) not in (None, "")), None)


def second_graph(place: str) -> Doubt:
    return Doubt(f"{place}: a second graph starts here, whose links may belong with the first's", "join the two")


def heed_sides(links: Links, sides: Sequence[Any], options: ReadOptions) -> None:
    """Where every node says its side, as NetworkX's `bipartite` does, a tie runs from side 0 to side 1."""
    marks = [str(side).lower() in ("1", "1.0", "true") for side in sides if side is not None]
    if not options.bipartite or len(marks) < len(sides) or len(set(marks)) < 2 or not np.all(links.undirected):
        return
    is_item = dict(zip(as_list(links.nodes), marks, strict=True))
    ties = list(zip(as_list(links.sources), as_list(links.targets), strict=True))
    if any(is_item[first] == is_item[second] for first, second in ties):
        return
    columns = [[tie[is_item[tie[0]] != end] for tie in ties] for end in (False, True)]
    columns += [[node for node in is_item if is_item[node] == end] for end in (False, True)]
    links.sources, links.targets, links.nodes, links.items = label_columns("the graph", *columns)


def node_labels(
    file: str, ids: Sequence[Any], names: Sequence[str | None], options: ReadOptions, usually: str = "names"
) -> Column:
    """The ids or the names, as `--labels` says or else as the format `usually` has it."""
    named = next(((node, name) for node, name in zip(ids, names, strict=True) if name and name != str(node)), None)
    if named and (options.labels or usually) == "names":
        return _distinct_names(file, ids, names)
    if named and options.labels is None:
        advise(
            f"{file}: nodes go by their ids, like {named[0]!r}, though they have names, like {named[1][:40]!r}; "
            "give --labels names to use those"
        )
    if options.labels == "names" and not any(names):
        advise(f"{file}: --labels names has no effect, since no node has a name; they go by their ids")
    return label_columns(file, list(ids))[0]


def _distinct_names(file: str, ids: Sequence[Any], names: Sequence[str | None]) -> pa.ChunkedArray:
    """Each node's name, or its id if it has none. Nodes that share a name get their ids added."""
    texts = [name or str(node) for node, name in zip(ids, names, strict=True)]
    uses = Counter(texts)
    shared = [place for place, text in enumerate(texts) if uses[text] > 1]
    for place in shared:
        while texts[place] in uses:
            texts[place] += f" [{ids[place]}]"
        uses[texts[place]] = 1
    if shared:
        log.warning(
            f"{file}: {counted(len(shared), 'node')} share a label with another, and are told apart "
            f"by their ids, like {texts[shared[0]]!r}"
        )
    return text_columns(texts)[0]


def numbered_labels(file: str, count: int, names: dict[int, str], options: ReadOptions) -> Column:
    """For nodes that are numbered from 1, some of which have `names`, by position."""
    if any(names.values()):
        return node_labels(file, range(1, count + 1), [names.get(node) for node in range(count)], options)
    node_labels(file, [], [], options)  # for its notice
    return Labels.numbered(count, first=1).column


@dataclass
class DeclaredLink:
    place: int
    source: Hashable
    target: Hashable
    attributes: dict[str, Any]
    undirected: bool | None


@dataclass
class DeclaredGraph:
    """Collects nodes, and links that refer to them by id. A place is the number of a line, or of another `unit`."""

    file: str
    unit: str = "line"
    names: dict[Hashable, str | None] = field(default_factory=dict)
    links: list[DeclaredLink] = field(default_factory=list)
    sides: dict[Hashable, Any] = field(default_factory=dict)

    def _fault(self, place: int, cause: str) -> InputError:
        return InputError(f"{self.file}, {self.unit} {place}: {cause}")

    def add_node(
        self, place: int, node: Hashable, name: str | None, attributes: Mapping[str, Any] | None = None
    ) -> None:
        if node in (None, "") or node in self.names:
            cause = f"node id {node!r} is declared twice" if node in self.names else "a node has no id"
            raise self._fault(place, f"{cause}; give each node an id of its own")
        self.names[node], self.sides[node] = name, (attributes or {}).get("bipartite")

    def add_link(
        self, place: int, source: Hashable, target: Hashable, attributes: dict[str, Any], undirected: bool | None = None
    ) -> None:
        if source in (None, "") or target in (None, ""):
            raise self._fault(place, "an edge lacks its source or target; add it")
        self.links.append(DeclaredLink(place, source, target, attributes, undirected))

    def finish(
        self,
        options: ReadOptions,
        undirected: bool = False,
        labels: str = "names",
        typed: bool = False,
    ) -> Links:
        """`labels` is the format's default. Unless ids are `typed`, integers are told by their text."""
        position = {node: number for number, node in enumerate(self.names)}
        for link in self.links:
            for end in (link.source, link.target):
                if end not in position:
                    raise self._fault(link.place, f"node {end!r} is not declared; add it")
        nodes = node_labels(self.file, list(self.names), list(self.names.values()), options, labels)
        links = Links.indexed(
            nodes if typed or not position else text_columns(map(str, as_list(nodes)))[0],
            [position[link.source] for link in self.links],
            [position[link.target] for link in self.links],
            None,
            [undirected if link.undirected is None else link.undirected for link in self.links],
        )
        heed_sides(links, [self.sides.get(node) for node in self.names], options)
        dicts = [link.attributes for link in self.links]
        attributes = Attributes.of_dicts(
            self.file, dicts, lambda at: f"{self.file}, {self.unit} {self.links[at].place}"
        )
        return attributes.add_to(links, options).noting(None, "labels")
