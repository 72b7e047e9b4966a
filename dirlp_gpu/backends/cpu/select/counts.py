"""Counting candidates against thresholds, without keeping them.

The bits of a positive float rise with its value, so its leading bits index a table of where in the
thresholds to look. That leaves a search over one or two entries instead of all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.formulas.candidates import Prepared, fill_row
from dirlp_gpu.backends.cpu.formulas.scratch import Scratch
from dirlp_gpu.backends.cpu.runtime.compiling import kernel
from dirlp_gpu.backends.cpu.runtime.lists import first_at_least
from dirlp_gpu.backends.cpu.select.filters import Goal, Sieve


class Ladder(NamedTuple):
    """A row for each formula. Bucket b starts at the bits base + (b << shift), and at step entry[b]."""

    steps: np.ndarray  # the thresholds as bits, padded with at least one that no score reaches
    entry: np.ndarray
    base: np.ndarray
    shift: np.ndarray

    @classmethod
    def of(cls, thresholds: Sequence[np.ndarray]) -> "Ladder":
        widest = max(map(len, thresholds))
        buckets = 8 * widest + 2
        steps = np.full((len(thresholds), widest + 1), np.inf).view(np.int64)
        entry = np.zeros((len(thresholds), buckets + 1), np.uint32)
        base, shift = np.zeros((2, len(thresholds)), np.int64)
        for row, values in enumerate(thresholds):
            if len(values):
                bits = steps[row, : len(values)] = values.view(np.int64)
                base[row], shift[row] = bits[0], (int(bits[-1] - bits[0]) // (buckets - 1)).bit_length()
                entry[row, 1:] = np.bincount((bits - base[row]) >> shift[row], minlength=buckets).cumsum()
        return cls(steps, entry, base, shift)


@kernel
def tally(
    terms: Prepared,
    scratch: Scratch,
    formulas: np.ndarray,
    sources: np.ndarray,
    ladder: Ladder,
    counts: np.ndarray,
) -> None:
    """Add these sources' candidates to `counts`."""
    everything = Goal(0.0, len(scratch.targets), Sieve(scratch.targets[:0], scratch.marks[:0]))
    last_bucket = ladder.entry.shape[1] - 2
    for source in sources:
        count = fill_row(terms, scratch, formulas, source, everything)
        for row in range(len(formulas)):
            steps, entry, base, shift = ladder.steps[row], ladder.entry[row], ladder.base[row], ladder.shift[row]
            for place in range(count):
                bits = scratch.score_bits[row, place]
                bucket = min(max(bits - base, 0) >> shift, last_bucket)
                low, high = np.int64(entry[np.uint64(bucket)]), np.int64(entry[np.uint64(bucket + 1)])
                step = first_at_least(steps, low, high, bits) if high > low + 1 else low
                step += steps[np.uint64(step)] < bits
                counts[row, np.uint64(2 * step + (steps[np.uint64(step)] == bits))] += 1
