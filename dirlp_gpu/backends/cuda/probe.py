"""The path sums behind the features of `stack`."""

from collections.abc import Callable

import numpy as np

from dirlp_gpu.backends.cuda import device
from dirlp_gpu.backends.cuda.distances import relaxed_for_pairs
from dirlp_gpu.backends.cuda.launch import launch
from dirlp_gpu.backends.cuda.pairs import upload_keys
from dirlp_gpu.backends.cuda.rows import in_pieces
from dirlp_gpu.backends.cuda.weights import Resident
from dirlp_gpu.backends.terms import ProbeTerms


def prober(resident: Resident, terms: ProbeTerms) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    prepared = resident.walking(terms.walk, np.zeros(0))
    fixed = {"out": resident.lists(terms.out), "into": resident.lists(terms.into)}
    settings = {"damping": resident.array(terms.damping), "shift": terms.shift, "sample": terms.sample}

    def run(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        rows = np.empty((5, len(sources)), np.int64)

        def run_piece(piece: slice) -> None:
            count = piece.stop - piece.start
            keys, result = upload_keys(sources[piece], targets[piece]), device.empty(5 * count, np.int64)
            probe = {**fixed, **settings, "keys": keys, "rows": result, "count": count}
            for group, first, size in relaxed_for_pairs(prepared, sources[piece]):
                launch("probe_pairs", prepared.limits.spread(size), group.rows.packed, group.plan, probe, first, size)
            rows[:, piece] = device.download(result).reshape(5, count)

        in_pieces(run_piece, len(sources))
        return rows

    return run
