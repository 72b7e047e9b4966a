"""Scoring pairs that are on the device, be they a batch's candidates or given by the caller."""

import numpy as np

from dirlp_gpu.backends.cuda.formulas.distances import relaxed_for_pairs
from dirlp_gpu.backends.cuda.formulas.link_weights import Prepared
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack, records
from dirlp_gpu.graph.adjacency import pair_keys


def upload_keys(sources: np.ndarray, targets: np.ndarray) -> device.Array:
    return device.upload(pair_keys(sources, targets).view(np.uint64))


def given_pairs(prepared: Prepared, sources: np.ndarray, targets: np.ndarray, distances: np.ndarray) -> device.Array:
    """The pairs as candidates. `distances` is empty unless they are known."""
    count, limits, pairs = len(sources), prepared.limits, records("Candidate", len(sources))
    hops = min(prepared.horizon, 2) if len(prepared.walk.value) else 1
    keys, known = upload_keys(sources, targets), device.upload(distances)
    launch("meet_pairs", limits.spread(count), prepared.terms, keys, known, count, hops, pairs)
    if prepared.horizon > 2 and not len(distances):
        for group, first, size in relaxed_for_pairs(prepared, sources):
            launch("look_up", limits.spread(size), group.rows.packed, group.plan, pairs, first, size)
    return pairs


def scored(prepared: Prepared, goal: Packed, pairs: device.Array, count: int, formulas: device.Array) -> Packed:
    scores, shape = device.zeros(formulas.size * count, np.float64), prepared.limits.spread(count)
    result = pack("Scored", pairs=pairs, count=count, formulas=formulas, formula_count=formulas.size, scores=scores)
    if prepared.weighted:
        launch("score_paths", shape, prepared.terms, goal, result)
    else:
        launch("score_sums", shape, prepared.terms, result)
    return result
