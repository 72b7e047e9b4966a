"""Scoring and selection in one pass: each source's candidates are cut down before the next are made."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from dirlp_gpu.backends.contract import LAST_KEY, Pairs, Want
from dirlp_gpu.backends.cpu.best import floor_of_best, write_best
from dirlp_gpu.backends.cpu.jit import kernel
from dirlp_gpu.backends.cpu.lists import length
from dirlp_gpu.backends.cpu.rows import Prepared, fill_row
from dirlp_gpu.backends.cpu.scratch import Scratch
from dirlp_gpu.backends.cpu.sieve import Sieve, for_source, is_open, lets_through
from dirlp_gpu.graph import Adjacency


@kernel
def select(
    terms: Prepared,
    links: Adjacency,
    scratch: Scratch,
    formulas: np.ndarray,
    sources: np.ndarray,
    want: Want,
    sieve: Sieve,
    found: Pairs,
    pause: int,
) -> tuple[int, int]:
    """Write wanted pairs to `found` until it holds `pause` or more. It has room for one more source's.

    `found` holds its scores as bits. Returns the numbers of sources done and of pairs written.
    """
    scores, targets, found_scores = scratch.score_bits[0], scratch.targets, found.scores
    scratch.scores[0, 0] = want.floor
    floor_bits, written = scores[0], 0
    for done in range(len(sources)):
        if written >= pause:
            return done, written
        source = sources[done]
        quota = want.quota + want.per_link * length(links, source)
        own = for_source(sieve, source)
        count: Any = fill_row(terms, scratch, formulas, source, want.floor, quota + len(own.excluded))
        if not is_open(own):
            listed, count = count, 0
            for place in range(listed):
                scores[count], targets[count] = scores[place], targets[place]
                count += lets_through(own, source, targets[place])
        if count == 0:
            continue
        # Keep those that pass the floor. At the floor itself, only targets up to `last` do.
        floor, last = floor_bits, want.last - (np.int64(source) << 32)
        narrower = floor_of_best(scores, count, quota, scratch.sums)
        if narrower > floor:
            floor, last = narrower, np.int64(LAST_KEY)
        passing = np.uint64(0)
        for start in range(0, count, 64):
            block, reaching = scores[start:], np.uint64(0)
            for place in range(min(count - start, 64)):
                reaching |= np.uint64(block[place] >= floor) << np.uint64(place)
            while reaching:
                found_at = np.uint64(start) + trailing_zeros(reaching)
                reaching &= reaching - np.uint64(1)
                score, target = scores[found_at], targets[found_at]
                scores[passing], targets[passing] = score, target
                passing += np.uint64(score + (target <= last) > floor)

        count = np.int64(passing)
        size = min(count, quota)
        if want.top and size == count:
            for place in range(size):
                found_scores[written + place], found.targets[written + place] = scores[place], targets[place]
        else:
            write_best(scratch, count, size, found_scores[written:], found.targets[written:])
        for place in range(written, written + size):
            found.sources[place] = source
        written += size
    return len(sources), written
