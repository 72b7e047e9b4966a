"""Scoring and selection in one pass: each source's candidates are cut down before the next are made.

A source keeps its best candidates in a heap whose root is the worst of them, so most candidates cost one
comparison. The heap lives in the output buffer, and is sorted there.
"""

from typing import Any

import numpy as np

from dirlp_gpu.backends.contract import Pairs, Want
from dirlp_gpu.backends.cpu.jit import helper, kernel
from dirlp_gpu.backends.cpu.lists import length
from dirlp_gpu.backends.cpu.rows import Prepared, fill_row
from dirlp_gpu.backends.cpu.scratch import Scratch
from dirlp_gpu.graph import Adjacency


@helper
def _worse(score: float, target: Any, other_score: float, other_target: Any) -> bool:
    return (score < other_score) | ((score == other_score) & (target > other_target))


@helper
def _sink(scores: np.ndarray, targets: np.ndarray, size: int, place: int, score: float, target: Any) -> None:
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


@kernel
def select(
    terms: Prepared,
    links: Adjacency,
    scratch: Scratch,
    formulas: np.ndarray,
    sources: np.ndarray,
    want: Want,
    found: Pairs,
    pause: int,
) -> tuple[int, int]:
    """Write wanted pairs to `found` until it holds `pause` or more. It has room for one more source's.

    Returns the numbers of sources done and of pairs written.
    """
    written = 0
    for done in range(len(sources)):
        if written >= pause:
            return done, written
        source = sources[done]
        quota = want.quota + want.per_link * length(links, source)
        count = fill_row(terms, scratch, formulas, source, want.floor, quota)
        if count == 0:
            continue
        scores, targets = found.scores[written:], found.targets[written:]
        floor, last = want.floor, want.last - (np.int64(source) << 32)
        size = 0
        for place in range(count):
            score, target = scratch.scores[0, place], scratch.targets[place]
            if score < floor or (score == floor and target > last):
                continue
            if size < quota:
                scores[size], targets[size] = score, target
                size += 1
                if size < quota:
                    continue
                for parent in range(size // 2 - 1, -1, -1):
                    _sink(scores, targets, size, parent, scores[parent], targets[parent])
            else:
                _sink(scores, targets, size, 0, score, target)
            floor, last = scores[0], np.int64(targets[0])
        if not want.top:
            if size < quota:
                for parent in range(size // 2 - 1, -1, -1):
                    _sink(scores, targets, size, parent, scores[parent], targets[parent])
            for end in range(size - 1, 0, -1):
                score, target = scores[end], targets[end]
                scores[end], targets[end] = scores[0], targets[0]
                _sink(scores, targets, end, 0, score, target)
        for place in range(written, written + size):
            found.sources[place] = source
        written += size
    return len(sources), written
