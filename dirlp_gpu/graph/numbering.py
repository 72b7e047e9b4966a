"""The kernels' own numbers for the nodes. They only make memory faster to read, and change no result."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.support.parallel import put, taken


class Numbering(NamedTuple):
    """The graph's node v is `inner[v]` in the kernels, and `outer` leads back. Both are empty where nothing changes."""

    inner: np.ndarray
    outer: np.ndarray

    @classmethod
    def unchanged(cls) -> "Numbering":
        return cls(*np.zeros((2, 0), np.uint32))

    @classmethod
    def in_order(cls, nodes: np.ndarray) -> "Numbering":
        """`nodes` has every node once."""
        inner = np.empty(len(nodes), np.uint32)
        put(inner, nodes, np.arange(len(nodes), dtype=np.uint32))
        return cls(inner, nodes.astype(np.uint32))

    @property
    def changes(self) -> bool:
        return len(self.inner) > 0

    def nodes(self, nodes: np.ndarray) -> np.ndarray:
        return taken(self.inner, nodes) if self.changes else nodes

    def values(self, by_node: np.ndarray) -> np.ndarray:
        return taken(by_node, self.outer) if self.changes else by_node

    def visiting(self, ascending: np.ndarray) -> np.ndarray:
        """These nodes of the graph, in the order in which the kernels are fastest at them."""
        return self.outer[np.sort(self.inner[ascending])] if self.changes else ascending
