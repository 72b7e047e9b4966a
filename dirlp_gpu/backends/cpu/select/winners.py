"""Scoring and selection in one pass: each source's candidates are cut down before the next are made."""

from typing import Any

import numpy as np

from dirlp_gpu.backends.contract import Pairs, Want
from dirlp_gpu.backends.cpu.formulas.candidates import Prepared, fill_row
from dirlp_gpu.backends.cpu.formulas.scratch import Scratch
from dirlp_gpu.backends.cpu.runtime.compiling import kernel
from dirlp_gpu.backends.cpu.runtime.int_vectors import LANES, take_lowest
from dirlp_gpu.backends.cpu.runtime.numbering import Numbering, outer_number
from dirlp_gpu.backends.cpu.select.filters import Goal, Sieve, for_source
from dirlp_gpu.backends.cpu.select.top_k import FEW, floor_of_best, reaching, write_best


@kernel
def select(
    terms: Prepared,
    numbering: Numbering,
    scratch: Scratch,
    formulas: np.ndarray,
    sources: np.ndarray,
    want: Want,
    sieve: Sieve,
    found: Pairs,
    pause: int,
) -> tuple[int, int]:
    """Write wanted pairs to `found` until it holds `pause` or more. It has room for one more source's.

    `found` holds outer node numbers, and scores as bits. Returns the numbers of sources done and of pairs written.
    """
    scores, keys, targets, found_scores = scratch.score_bits[0], scratch.keys, scratch.targets, found.scores
    scratch.scores[0, 0] = want.floor
    floor_bits, written = scores[0], 0
    for done in range(len(sources)):
        if written >= pause:
            return done, written
        source = sources[done]
        quota = want.quota
        count: Any = fill_row(terms, scratch, formulas, source, Goal(want.floor, quota, for_source(sieve, source)))
        if count == 0:
            continue
        # The high halves of the scores narrow them down. At the floor itself, only targets up to `last` pass.
        for place in range(count):
            keys[place] = scores[place] >> 32
        source = outer_number(numbering, source)
        least_key, last = floor_bits >> 32, want.last - (np.int64(source) << 32)
        if count > FEW:
            least_key = max(least_key, floor_of_best(keys, count, quota, scratch.maxima))
        passing = np.uint64(0)
        for start in range(0, count, LANES):
            bits = reaching(keys, start, count, least_key)
            while bits:
                lane, bits = take_lowest(bits)
                listed = np.uint64(start) + lane
                score, target = scores[listed], outer_number(numbering, targets[listed])
                scores[passing], targets[passing] = score, target
                passing += np.uint64(score + (target <= last) > floor_bits)

        count = np.int64(passing)
        size = min(count, quota)
        if want.top and size == count:
            for place in range(size):
                found_scores[written + place], found.targets[written + place] = scores[place], targets[place]
        else:
            write_best(scores, targets, count, size, found_scores[written:], found.targets[written:])
        for place in range(written, written + size):
            found.sources[place] = source
        written += size
    return len(sources), written
