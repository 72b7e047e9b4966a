"""The best of one source's candidates, in order. Scores are compared by their bits, which rise with them.

A heap spends most of its time on branches that cannot be predicted. So a small quota is first narrowed down
without any: the candidates are dealt into 32 groups, and the quota-th best of the groups' maxima is a floor that
at least `quota` of them reach. The few that do are then placed by counting who beats each. Both steps are
comparisons of all with all, which the compiler vectorises. Large quotas and mass ties go to the heap.
"""

from typing import Any

import numpy as np

from dirlp_gpu.backends.cpu.jit import helper
from dirlp_gpu.backends.cpu.scratch import GROUPS, Scratch


@helper
def _worse(score: int, target: Any, other_score: int, other_target: Any) -> bool:
    return (score < other_score) | ((score == other_score) & (target > other_target))


@helper
def _sink(scores: np.ndarray, targets: np.ndarray, size: int, place: int, score: int, target: Any) -> None:
    """Put a candidate into the heap at `place`, or as far below it as it belongs."""
    while 2 * place + 1 < size:
        child = np.uint64(2 * place + 1)
        other = np.uint64(min(2 * place + 2, size - 1))
        child += np.uint64(_worse(scores[other], targets[other], scores[child], targets[child]))
        if not _worse(scores[child], targets[child], score, target):
            break
        scores[np.uint64(place)], targets[np.uint64(place)] = scores[child], targets[child]
        place = np.int64(child)  # type: ignore[assignment]
    scores[np.uint64(place)], targets[np.uint64(place)] = score, target


@helper
def floor_of_best(scores: np.ndarray, count: int, quota: int, maxima: np.ndarray) -> int:
    """A score that at least `quota` of the first `count` reach, or 0 where finding one would not pay."""
    if count <= GROUPS or 3 * quota > 2 * GROUPS:
        return 0
    for group in range(GROUPS):
        maxima[group] = scores[group]
    for start in range(GROUPS, count - GROUPS + 1, GROUPS):
        dealt = scores[start:]
        for group in range(GROUPS):
            maxima[group] = max(maxima[group], dealt[group])
    for group in range(count % GROUPS):
        maxima[group] = max(maxima[group], scores[np.uint64(count - 1 - group)])
    floor = 0
    for group in range(GROUPS):
        reaching = 0
        for other in range(GROUPS):
            reaching += maxima[other] >= maxima[group]
        floor = max(floor, maxima[group] * (reaching >= quota))
    return floor


@helper
def write_best(scratch: Scratch, count: int, size: int, best_scores: np.ndarray, best_targets: np.ndarray) -> None:
    """Write the best `size` of `count` candidates, best first. Up to GROUPS places are written over."""
    scores, targets, keys = scratch.score_bits[0], scratch.targets, scratch.sums
    if count <= GROUPS:
        for place in range(GROUPS):
            scores[place] *= place < count
            keys[place] = 2**62
        for place in range(count):
            higher = 0
            for other in range(GROUPS):
                higher += scores[other] > scores[place]
            keys[place] = higher << 32 | targets[place]
        for place in range(count):
            ahead = 0
            for other in range(GROUPS):
                ahead += keys[other] < keys[place]
            best_scores[np.uint64(ahead)], best_targets[np.uint64(ahead)] = scores[place], targets[place]
        return
    for parent in range(size // 2 - 1, -1, -1):
        _sink(scores, targets, size, parent, scores[parent], targets[parent])
    for place in range(size, count):
        if _worse(scores[0], targets[0], scores[place], targets[place]):
            _sink(scores, targets, size, 0, scores[place], targets[place])
    for end in range(size - 1, -1, -1):
        best_scores[end], best_targets[end] = scores[0], targets[0]
        _sink(scores, targets, end, 0, scores[end], targets[end])
