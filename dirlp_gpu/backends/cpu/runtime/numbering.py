"""The kernels' own node numbers, for the path methods on a graph with hubs.

Most paths end at a few nodes. Numbered first, those lie together in every array, and so stay in the cache. Nodes are
only grouped by powers of two of their degree, which keeps what closeness the graph's own numbers have.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Filter
from dirlp_gpu.backends.cpu.runtime.compiling import helper, kernel
from dirlp_gpu.backends.cpu.runtime.lists import at, span
from dirlp_gpu.backends.terms import PathTerms
from dirlp_gpu.graph.adjacency import Adjacency, by_magnitude, pair_ends, pair_keys
from dirlp_gpu.support.parallel import side_by_side


class Numbering(NamedTuple):
    """The graph's node v is `inner[v]` in the kernels, and `outer` leads back. Both are empty where nothing changes."""

    inner: np.ndarray
    outer: np.ndarray

    @classmethod
    def unchanged(cls) -> "Numbering":
        return cls(*np.zeros((2, 0), np.uint32))

    @classmethod
    def hubs_first(cls, degree: np.ndarray) -> "Numbering":
        outer, inner = by_magnitude(degree).astype(np.uint32), np.empty(len(degree), np.uint32)
        inner[outer] = np.arange(len(degree), dtype=np.uint32)
        return cls(inner, outer)

    @property
    def changes(self) -> bool:
        return len(self.inner) > 0

    def nodes(self, nodes: np.ndarray) -> np.ndarray:
        return self.inner[nodes] if self.changes else nodes

    def values(self, by_node: np.ndarray) -> np.ndarray:
        return by_node.take(self.outer) if self.changes else by_node

    def filter(self, filter: Filter) -> Filter:
        if not self.changes:
            return filter
        targets = None if filter.targets is None else np.sort(self.nodes(filter.targets))
        return Filter(targets, np.sort(pair_keys(*map(self.nodes, pair_ends(filter.excluded)))))

    def path_terms(self, terms: PathTerms, threads: int) -> PathTerms:
        if not self.changes:
            return terms
        turns = ((terms.into, terms.out.degrees()), (terms.out, terms.into.degrees()))
        out, into = side_by_side([partial(self._transposed, *turn) for turn in turns], threads)
        out_term, in_term, log_g = map(self.values, (terms.out_term, terms.in_term, terms.log_g))
        return terms._replace(out=out, into=into, out_term=out_term, in_term=in_term, log_g=log_g)

    def in_outer_order(self, lists: Adjacency, by_link: np.ndarray) -> np.ndarray:
        """Values that lie beside the entries of inner lists, in the order of the graph's lists."""
        if not self.changes:
            return by_link
        rows = Adjacency(lists.start, self.outer[lists.nodes]).matrix(by_link)[self.inner]
        rows.sort_indices()
        return rows.data

    def _transposed(self, lists: Adjacency, turned_degree: np.ndarray) -> Adjacency:
        """Transposing sorts the lists on the way."""
        start = np.concatenate([[0], self.values(turned_degree).cumsum()])
        turned = Adjacency(start, np.empty_like(lists.nodes))
        _transpose(self, lists, turned, start[:-1].copy())
        return turned


@kernel
def _transpose(numbering: Numbering, lists: Adjacency, turned: Adjacency, filled: np.ndarray) -> None:
    for node in range(len(numbering.outer)):
        for place in span(lists, numbering.outer[node]):
            neighbour = numbering.inner[at(lists.nodes, place)]
            turned.nodes[np.uint64(filled[neighbour])] = node
            filled[neighbour] += 1


@helper
def outer_number(numbering: Numbering, node: Any) -> Any:
    return numbering.outer[node] if len(numbering.outer) else node
