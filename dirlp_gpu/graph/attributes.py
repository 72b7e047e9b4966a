"""What users know beyond the links: columns of values for nodes, and for pairs of nodes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.graph.adjacency import pair_ends, pair_keys
from dirlp_gpu.support import arrow

NUMBERS, CATEGORIES, TEXT, TAGS, VECTORS = "numbers", "categories", "text", "tags", "vectors"
TYPES = {
    NUMBERS: pa.float64(),
    CATEGORIES: arrow.TEXT,
    TEXT: arrow.TEXT,
    TAGS: pa.large_list(arrow.TEXT),
    VECTORS: pa.large_list(pa.float32()),
}
MOST_NUMBERS, MOST_PAIR_COLUMNS = 24, 12  # columns of one table; more of a node's numbers are one vector


class Attribute(NamedTuple):
    """One column. `values` has an entry for each node, of the type of its `kind`, and null where a node has none."""

    name: str
    kind: str
    of_items: bool
    width: int  # of a vector, or else 0
    made_of: tuple[str, ...]  # the columns of numbers that were joined into this one, if any
    values: pa.Array

    @property
    def is_filled(self) -> np.ndarray:
        return arrow.to_numpy(pc.is_valid(self.values))

    def at(self, places: np.ndarray) -> "Attribute":
        """With the values at these places, and none for -1."""
        return self._replace(values=self.values.take(pa.array(places, mask=places < 0)))


@dataclass(frozen=True, eq=False)
class NodeAttributes:
    columns: tuple[Attribute, ...]

    def renumbered(self, numbers: np.ndarray, count: int) -> "NodeAttributes":
        """For `count` nodes. `numbers` has the new number of each node, or -1 for one that goes."""
        places, kept = np.full(count, -1), np.flatnonzero(numbers >= 0)
        places[numbers[kept]] = kept
        return NodeAttributes(tuple(column.at(places) for column in self.columns))


class PairAttributes(NamedTuple):
    """`values` has a float32 row for each of the ascending pair `keys`, with NaN for an empty cell."""

    names: tuple[str, ...]
    keys: np.ndarray
    values: np.ndarray

    def renumbered(self, numbers: np.ndarray) -> "PairAttributes":
        sources, targets = (numbers[end] for end in pair_ends(self.keys))
        kept = np.flatnonzero((sources >= 0) & (targets >= 0))
        keys = pair_keys(sources[kept], targets[kept])
        order = np.argsort(keys, kind="stable")
        return PairAttributes(self.names, keys[order], self.values[kept[order]])

    def overwritten(self, later: "PairAttributes") -> "PairAttributes":
        """With the rows of a table that has the same columns, in place of any for the same pairs."""
        keys, rows = np.unique(np.r_[later.keys, self.keys], return_index=True)
        return PairAttributes(self.names, keys, np.r_[later.values, self.values][rows])
