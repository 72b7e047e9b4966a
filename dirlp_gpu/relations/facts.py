"""Facts: triples of source, relation and target. Unlike links, they may repeat a pair or join a node to itself."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import among, distinct, run_starts
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.graph.origin import Origin
from dirlp_gpu.support.notices import counted

MOST_RELATIONS = 4000  # a table of every two is kept


class Index(NamedTuple):
    """Each fact twice: as it stands, and backwards under its inverse, which is numbered the relation plus their count.

    A *group* is the facts of one node under one of those. Groups are sorted by node and relation, and then their ends.
    """

    first_groups: np.ndarray  # int64, for each node and one more
    relations: np.ndarray  # int32, for each group
    start: np.ndarray  # int64, for each group and one more
    ends: np.ndarray  # int32, for each fact
    twins: np.ndarray  # int32, for each fact: the group that holds it backwards

    @property
    def owners(self) -> np.ndarray:
        """The node of each group."""
        return np.repeat(np.arange(len(self.first_groups) - 1, dtype=np.int32), np.diff(self.first_groups))


@dataclass(frozen=True, eq=False, repr=False)
class Facts:
    """A knowledge graph. Make one with `read_graph(..., relation_column=...)`. Its attributes are private."""

    labels: Labels
    relations: Labels
    keys: np.ndarray  # ascending and distinct: see `keys_of`
    duplicates: int = 0
    name: str = "facts"
    origin: Origin = field(default_factory=Origin)

    @classmethod
    def of(
        cls, labels: Labels, relations: Labels, triples: tuple[np.ndarray, ...], name: str, origin: Origin
    ) -> "Facts":
        """From the numbers of sources, relations and targets, in any order. Repeats are dropped and counted."""
        if len(relations) > MOST_RELATIONS or len(labels) ** 2 * len(relations) >= 2**62 or len(triples[0]) >= 2**30:
            raise InputError(
                f"{name}: is too large for rules, with {len(labels):,} nodes and {len(relations):,} relations; "
                f"keep at most {MOST_RELATIONS:,} relations, 30 million nodes and a billion facts"
            )
        keys = distinct(cls(labels, relations, triples[0][:0]).keys_of(*triples))
        return cls(labels, relations, keys, len(triples[0]) - len(keys), name, origin)

    def __repr__(self) -> str:
        return f"<Facts {self.name}: {self.size()}>"

    def size(self) -> str:
        facts, relations = counted(len(self.keys), "fact"), counted(len(self.relations), "relation")
        return f"{facts} of {relations} on {counted(len(self.labels), 'node')}"

    @property
    def of_roles(self) -> tuple[Labels, Labels, Labels]:
        """The labels of sources, of relations and of targets."""
        return self.labels, self.relations, self.labels

    def keys_of(self, sources: np.ndarray, relations: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """One int64 for each triple, which sorts as the triples do. The relations may be inverses."""
        return (sources.astype(np.int64) * (2 * len(self.relations)) + relations) * len(self.labels) + targets

    def triples_of(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        queries, targets = np.divmod(keys, max(len(self.labels), 1))
        return *np.divmod(queries, max(2 * len(self.relations), 1)), targets

    def inverse(self, relations: np.ndarray) -> np.ndarray:
        return (relations + len(self.relations)) % max(2 * len(self.relations), 1)

    def backwards(self, keys: np.ndarray) -> np.ndarray:
        sources, relations, targets = self.triples_of(keys)
        return self.keys_of(targets, self.inverse(relations), sources)

    def both_ways(self, keys: np.ndarray) -> np.ndarray:
        """Ascending and distinct."""
        return distinct(np.r_[keys, self.backwards(keys)])

    def without(self, ascending: np.ndarray) -> "Facts":
        return replace(self, keys=self.keys[~among(self.keys, ascending)])

    @cached_property
    def index(self) -> Index:
        keys, nodes = self.both_ways(self.keys), len(self.labels)
        start = run_starts(keys // nodes)
        groups = keys[start[:-1]] // nodes
        owners, relations = np.divmod(groups, 2 * len(self.relations))
        twins = np.searchsorted(groups, self.backwards(keys) // nodes).astype(np.int32)
        first_groups = np.searchsorted(owners, np.arange(nodes + 1))
        return Index(first_groups, relations.astype(np.int32), start, (keys % nodes).astype(np.int32), twins)
