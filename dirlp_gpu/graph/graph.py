"""The graph: sorted adjacency lists in both directions, and the labels.

Everything downstream trusts what is set here: lists are sorted, with no self-loops and no repeats;
offsets are int64; node numbers are uint32 below 2³¹, in label order (see `Labels` for two sides).

The arrays here are the host's. A graph that was built on a GPU downloads them when they are first asked for, so a step
that can run in either memory reads `copies.home`.
"""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.adjacency import Adjacency, by_falling, distinct, pair_ends, pair_keys, reversed_keys
from dirlp_gpu.graph.attributes import NodeAttributes, PairAttributes
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.graph.origin import Origin
from dirlp_gpu.graph.rows import Rows, added_up
from dirlp_gpu.graph.topology import Copies

MAX_NODES = 2**31 - 1


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A directed network, ready to be scored. Make one with `read_graph`, and look at it with `info`.

    Its attributes are private. Those that a graph may lack are each a `Part` in `parts.py`.
    """

    copies: Copies
    labels: Labels
    self_loops: int = 0
    duplicates: int = 0
    name: str = "graph"
    activity: Activity | None = None
    time_hint: str | None = None  # a column that was not asked for, but looks like times
    items: np.ndarray | None = None  # where it is two-sided: which nodes are items. All links go from users to those
    weights: np.ndarray | None = None  # where it is weighted: one for each link of `out`
    weight_hint: bool = False  # whether it had weights that were not asked for
    dropped: Rows | None = None  # those that were too light, as far as they can matter
    attributes: NodeAttributes | None = None
    pair_attributes: PairAttributes | None = None
    origin: Origin = field(default_factory=Origin)

    @classmethod
    def from_pairs(cls, sources: np.ndarray, targets: np.ndarray, labels: Labels) -> "Graph":
        """From node numbers in any order, in the memory that holds them if it has room.

        Self-loops and repeats are dropped and counted.
        """
        if device.holds(sources):
            with suppress(MemoryError):
                return cls._from_pairs(sources, targets, labels)
        return cls._from_pairs(device.download(sources), device.download(targets), labels)

    @classmethod
    def _from_pairs(cls, sources: np.ndarray, targets: np.ndarray, labels: Labels) -> "Graph":
        loops: list[int] = []

        def proper_keys(run: slice) -> np.ndarray:
            keys, is_loop = pair_keys(sources[run], targets[run]), sources[run] == targets[run]
            loops.append(count := int(np.count_nonzero(is_loop)))
            return keys[~is_loop] if count else keys

        out = Adjacency.from_keys(proper_keys, sources, len(labels))
        return cls(Copies(out), labels, self_loops=sum(loops), duplicates=len(sources) - sum(loops) - len(out.nodes))

    def __repr__(self) -> str:
        return f"<Graph {self.name}: {self.node_count:,} nodes, {self.link_count:,} links>"

    def __reduce__(self) -> tuple[Any, ...]:
        """What is cached stays behind."""
        return Graph, tuple(getattr(self, each.name) for each in fields(self))

    @property
    def node_count(self) -> int:
        return len(self.labels)

    @cached_property
    def item_count(self) -> int:
        return 0 if self.items is None else int(np.count_nonzero(self.items))

    @property
    def is_source(self) -> np.ndarray:
        """Which nodes may be one."""
        return np.ones(self.node_count, bool) if self.items is None else ~self.items

    @property
    def is_target(self) -> np.ndarray:
        return np.ones(self.node_count, bool) if self.items is None else self.items

    @property
    def source_count(self) -> int:
        """Of the nodes that may be a source: all but the items."""
        return self.node_count - self.item_count

    @property
    def has_attributes(self) -> bool:
        """Of nodes or of pairs. Then something is known even of a node without links."""
        return self.attributes is not None or self.pair_attributes is not None

    @property
    def link_count(self) -> int:
        return self.copies.home.link_count

    @property
    def two_hop_paths(self) -> int:
        return self.copies.home.two_hop_paths

    @cached_property
    def out(self) -> Adjacency:
        return self.copies.on_host().out

    @cached_property
    def into(self) -> Adjacency:
        return self.copies.on_host().into

    @cached_property
    def out_degree(self) -> np.ndarray:
        return self.copies.on_host().out_degree

    @cached_property
    def in_degree(self) -> np.ndarray:
        return self.copies.on_host().in_degree

    @cached_property
    def degree(self) -> np.ndarray:
        return self.copies.on_host().degree

    @cached_property
    def by_out_degree(self) -> np.ndarray:
        return by_falling(self.out_degree, np.arange(self.node_count, dtype=np.uint32))

    @cached_property
    def link_keys(self) -> np.ndarray:
        return pair_keys(self.out.owners(), self.out.nodes)

    @cached_property
    def mutual_degree(self) -> np.ndarray:
        """For each node, the number of its links that are returned."""
        return np.diff(self.out.matrix().multiply(self.into.matrix()).indptr).astype(np.int64)

    @cached_property
    def is_undirected(self) -> bool:
        """Whether every link is returned. Its unit is then the tie: a link together with its reverse."""
        lists = self.copies.nearest
        with device.of(lists.out.start):
            may_be = self.link_count and (lists.out_degree == lists.in_degree).all()
            return bool(may_be and (lists.out.nodes == lists.into.nodes).all())

    @cached_property
    def dislikes(self) -> np.ndarray:
        """The ascending keys of the pairs that are never suggested.

        Those were dropped for a negative weight; or on a two-sided graph, for any.
        """
        if self.dropped is None or self.dropped.weights is None:
            return np.zeros(0, np.int64)
        keys, pairs = np.unique(self.dropped.keys, return_inverse=True)
        is_negative = added_up(pairs, self.dropped.weights) < 0
        sources, targets = pair_ends(keys)
        return keys[(is_negative | (self.items is not None)) & (sources != targets) & ~self.has_links(sources, targets)]

    @property
    def candidates(self) -> np.ndarray:
        """For each source, how many targets could be suggested to it."""
        others = self.node_count - 1 if self.items is None else self.item_count * ~self.items
        return others - self.out_degree - np.bincount(self.dislikes >> 32, minlength=self.node_count)

    def may_join(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Which pairs of nodes are of the kind that a link joins."""
        return sources != targets if self.items is None else self.items[targets] & ~self.items[sources]

    def between(self, source: int, target: int) -> np.ndarray:
        """The nodes v with source → v → target."""
        return np.intersect1d(self.out.row(source), self.into.row(target), assume_unique=True)

    def has_links(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        lists = self.copies.host_copy or self.copies.home
        with device.of(lists.out.start):
            return device.download(lists.out.places_of(lists.here(sources), lists.here(targets)) >= 0)

    def ends_of(self, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the links at these positions of `out`. Only they cross from a device."""
        lists = self.copies.nearest
        with device.of(lists.out.start):
            sources, targets = map(device.download, lists.out.ends_of(lists.here(links)))
        return sources, targets

    def reverses_of(self, links: np.ndarray) -> np.ndarray:
        """On an undirected graph: where the reverses of the links at these positions of `out` stand there."""
        lists = self.copies.nearest
        with device.of(lists.out.start):
            return device.download(lists.place_in_out[lists.here(links)])

    def with_reverses(self, keys: np.ndarray) -> np.ndarray:
        """These pair keys, ascending and each once; on an undirected graph, with the reverse of each."""
        return distinct(np.r_[keys, reversed_keys(keys)] if len(keys) and self.is_undirected else keys)

    def turned(self) -> "Graph":
        """Just the links, each reversed."""
        home = self.copies.home
        with device.of(home.out.start):
            return Graph(Copies(home.into, home.out), self.labels, name=self.name)

    def fingerprint(self) -> str:
        """A hash of the links and labels. Work folders store it, so its definition is fixed."""
        digest = hashlib.sha256()
        for part in self.out:
            digest.update(part.data)
        digest.update(self.labels.as_bytes())
        return digest.hexdigest()
