"""The path sums from which `stack` makes its features."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from cpu_reference.formulas import links_of


def probe(
    adjacency: Any, first: Any, second: Any, weight: np.ndarray, damping: np.ndarray, sample: int, pairs: np.ndarray
) -> np.ndarray:
    """Six rows of integers, with a column for each pair (i, j).

    count(u) is the number of nodes v with first[i, v] and second[v, u], and sum(u) their total `weight`; both
    are 0 at u = i. The rows are count(j) and sum(j); then, over the nodes u that link to j, the total of
    sum(u) · damping[u] and the largest count(u) · damping[u]; then the same over the nodes that j links to.
    Of more than `sample` such nodes, every ceil(number / sample)-th is taken.
    """
    out, first, second = (links_of(each).astype(np.int64) for each in (adjacency, first, second))
    into = sp.csr_array(out.T)
    columns = []
    for i, j in pairs:
        middle = first[[i]].toarray()[0]
        counts, sums = middle @ second, (middle * weight) @ second
        counts[i] = sums[i] = 0
        column = [counts[j], sums[j]]
        for lists in (into, out):
            around = np.sort(lists[[j]].indices)
            around = around[:: max(1, -(-len(around) // sample))]
            column += [(sums * damping)[around].sum(), (counts * damping)[around].max(initial=0)]
        columns.append(column)
    return np.array(columns, np.int64).reshape(-1, 6).T
