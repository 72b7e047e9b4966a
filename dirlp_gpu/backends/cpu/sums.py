"""One source's candidates under the formulas that sum over shared neighbours.

This is one row of a sparse product, in a dense accumulator. Values are positive, so a zero sum means a
target not yet met; masked targets start above zero and are never listed.

Why the bound is sound: no target's sum exceeds the sum over all the source's first links, taken in the
same integers. A source whose plain sum is below the floor even so is skipped.
"""

from typing import Any

import numpy as np

from dirlp_gpu.backends.cpu.formulas import sum_score
from dirlp_gpu.backends.cpu.jit import helper
from dirlp_gpu.backends.cpu.lists import at, fill_at, length, span, sum_over
from dirlp_gpu.backends.cpu.scratch import Scratch
from dirlp_gpu.backends.formulas import SUM
from dirlp_gpu.backends.terms import SumTerms, Walk


@helper
def spread(walk: Walk, scratch: Scratch, source: Any) -> int:
    """Add each path's value to `marks`, and list the targets that were zero. Returns their number."""
    marks, targets, onward = scratch.marks, scratch.targets, walk.second.nodes
    count = np.uint64(0)
    for link in span(walk.first, source):
        middle = walk.first.nodes[link]
        amount = walk.value[middle]
        for place in span(walk.second, middle):
            j = at(onward, place)
            before = marks[j]
            marks[j] = before + amount
            targets[count] = j
            count += np.uint64(before == 0)  # no branch: this one could not be predicted
    return np.int64(count)  # type: ignore[return-value]


@helper
def sum_row(terms: SumTerms, scratch: Scratch, formulas: np.ndarray, source: Any, floor: float, quota: int) -> int:
    walk, marks, targets = terms.walk, scratch.marks, scratch.targets
    if floor > 0 and formulas[0] == SUM and sum_over(walk.first, source, walk.value) * terms.unit < floor:
        return 0
    fill_at(terms.mask, source, 1, marks)
    marks[source] = 1
    count = spread(walk, scratch, source)
    fill_at(terms.mask, source, 0, marks)
    marks[source] = 0

    totals = scratch.scores[0]
    for place in range(count):
        j = at(targets, place)
        totals[place], marks[j] = marks[j] * terms.unit, 0
    out_degree = float(length(walk.first, source))
    for row in range(len(formulas) - 1, -1, -1):  # row 0 holds the totals until its own turn
        formula = formulas[row]
        if row > 0 or formula != SUM:
            for place in range(count):
                target_term = terms.target_term[at(targets, place)]
                scratch.scores[row, place] = sum_score(formula, totals[place], out_degree, target_term)
    return count
