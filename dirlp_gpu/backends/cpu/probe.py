"""The path sums behind the features of `stack`, as `ProbeTerms` defines them.

One walk from a source serves all its pairs. A sum over three-link paths then costs only the target's own
list, since the first two links are already summed at each of its neighbours.
"""

from typing import Any

import numpy as np

from dirlp_gpu.backends.cpu.jit import helper, kernel
from dirlp_gpu.backends.cpu.lists import length
from dirlp_gpu.backends.cpu.scratch import Scratch
from dirlp_gpu.backends.cpu.sums import spread
from dirlp_gpu.backends.terms import ProbeTerms
from dirlp_gpu.graph import Adjacency


@helper
def _around(terms: ProbeTerms, lists: Adjacency, target: Any, marks: np.ndarray) -> tuple[int, int]:
    size = length(lists, target)
    stride = 1 if size <= terms.sample else (size + terms.sample - 1) // terms.sample
    total = largest = 0
    place, stop = lists.start[target], lists.start[target + 1]
    while place < stop:
        u = lists.nodes[np.uint64(place)]
        total += (marks[u] & ((1 << terms.shift) - 1)) * terms.damping[u]
        largest = max(largest, (marks[u] >> terms.shift) * terms.damping[u])
        place += stride
    return total, largest


@kernel
def probe(terms: ProbeTerms, scratch: Scratch, sources: np.ndarray, targets: np.ndarray, rows: np.ndarray) -> None:
    marks = scratch.marks
    reached = 0
    for pair in range(len(sources)):
        i, j = sources[pair], targets[pair]
        if pair == 0 or i != sources[pair - 1]:
            reached = spread(terms.walk, scratch, i)
            marks[i] = 0
        rows[0, pair] = marks[j]
        if reached:
            rows[1, pair], rows[2, pair] = _around(terms, terms.into, j, marks)
            rows[3, pair], rows[4, pair] = _around(terms, terms.out, j, marks)
        if pair + 1 == len(sources) or i != sources[pair + 1]:
            for place in range(reached):
                marks[scratch.targets[place]] = 0
