"""One source's candidates under `DegreeTerms`.

Nearly every pair has a positive score, but a source's order of preference is simply the targets by falling
term. So the search stops at the floor or the quota, and has then seen all that could be wanted.
"""

from typing import Any

import numpy as np

from dirlp_gpu.backends.cpu.formulas.scratch import Scratch
from dirlp_gpu.backends.cpu.select.filters import Goal, lets_through
from dirlp_gpu.backends.terms import DegreeTerms
from dirlp_gpu.numerics.jit.compiling import helper
from dirlp_gpu.numerics.jit.lists import fill_at


@helper
def degree_row(terms: DegreeTerms, scratch: Scratch, formulas: np.ndarray, source: Any, goal: Goal) -> int:
    fill_at(terms.out, source, 1, scratch.marks)
    count = 0
    for j in terms.ranked:
        score = terms.source_term[source] * terms.target_term[j]
        if count == goal.quota or score < goal.floor or score == 0:
            break
        scratch.targets[count], scratch.scores[0, count] = j, score
        count += j != source and scratch.marks[j] == 0 and lets_through(goal.allowed, source, j)
    fill_at(terms.out, source, 0, scratch.marks)
    return count
