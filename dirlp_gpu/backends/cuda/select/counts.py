"""Counting candidates against thresholds, on the device."""

from collections.abc import Callable, Sequence

import numpy as np

from dirlp_gpu.backends.contract import Counter
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.buffers import in_pieces
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch
from dirlp_gpu.backends.cuda.runtime.limits import Limits

Divide = Callable[[Callable[[slice], None], np.ndarray], None]


def _anyhow(run: Callable[[slice], None], sources: np.ndarray) -> None:
    in_pieces(run, len(sources))


def counter_of(
    all_scored: Callable[[np.ndarray], Packed],
    thresholds: Sequence[np.ndarray],
    limits: Limits,
    divide: Divide = _anyhow,
) -> Counter:
    """`divide` runs its first argument on pieces of the sources that fit the device."""
    ladders = [device.upload(values) for values in thresholds]

    def count(sources: np.ndarray) -> list[np.ndarray]:
        counts = [device.zeros(2 * ladder.size + 1, np.uint64) for ladder in ladders]

        def run(piece: slice) -> None:
            scored = all_scored(sources[piece])
            for row, ladder in enumerate(ladders):
                launch("tally", limits.spread(scored.fields["count"]), scored, row, ladder, ladder.size, counts[row])

        divide(run, sources)
        return [device.download(each).view(np.int64) for each in counts]

    return count
