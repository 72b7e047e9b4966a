"""Which selected pairs have their `alg2r` score from the reverse link. This is the host's work, for both backends."""

from typing import Any

import numpy as np

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.cpu.formulas.scores import path_score
from dirlp_gpu.backends.formulas import ALG2R
from dirlp_gpu.backends.terms import PathTerms
from dirlp_gpu.numerics.jit.compiling import helper, kernel
from dirlp_gpu.numerics.jit.lists import position

_ROUNDING = 1e-13  # relative; eta is at most 1e-15 off, and no pi is below 0.03


def scored_by_reverse_link(terms: PathTerms, link_weights: np.ndarray, pairs: Pairs) -> np.ndarray:
    """For each pair, whether its reverse link is no longer than its shortest path."""
    found = np.empty(len(pairs.scores), bool)
    _compare_scores(terms, link_weights, pairs, found)
    return found


@helper
def _score_by_reverse_link(terms: PathTerms, link_weights: np.ndarray, source: Any, target: Any) -> float:
    """A pair and its reverse have the same eta, so the link's weight gives it away and no lists need to meet."""
    weight = link_weights[position(terms.out, target, source)]
    eta = 2 * (terms.out_term[target] + terms.in_term[source]) / weight - 1
    return path_score(ALG2R, terms.out_term[source] + terms.in_term[target], eta, weight)


@kernel
def _compare_scores(terms: PathTerms, link_weights: np.ndarray, pairs: Pairs, found: np.ndarray) -> None:
    for row in range(len(found)):
        source, target = pairs.sources[row], pairs.targets[row]
        found[row] = position(terms.into, source, target) >= 0  # a source's pairs all search the same list
        if found[row]:
            by_link = _score_by_reverse_link(terms, link_weights, source, target)
            found[row] = pairs.scores[row] <= by_link * (1 + _ROUNDING)
