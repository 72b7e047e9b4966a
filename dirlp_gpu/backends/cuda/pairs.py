"""Scoring pairs that are on the device, be they a batch's candidates or given by the caller."""

import numpy as np

from dirlp_gpu.backends.cuda import device
from dirlp_gpu.backends.cuda.distances import relaxed_for_pairs
from dirlp_gpu.backends.cuda.launch import launch
from dirlp_gpu.backends.cuda.program import TEAM
from dirlp_gpu.backends.cuda.weights import Prepared, Struct
from dirlp_gpu.graph import pair_keys


def upload_keys(sources: np.ndarray, targets: np.ndarray) -> device.Array:
    return device.upload(pair_keys(sources, targets).view(np.uint64))


def given_pairs(prepared: Prepared, sources: np.ndarray, targets: np.ndarray, distances: np.ndarray) -> Struct:
    """The pairs with their sums or distances. `distances` is empty unless they are known."""
    if len(distances):
        return {"keys": upload_keys(sources, targets), "values": device.upload(~distances.view(np.uint64))}  # nearness
    count, limits = len(sources), prepared.limits
    keys, values = upload_keys(sources, targets), device.zeros(count, np.uint64)
    if prepared.terms["value"].size:
        launch("meet_pairs", limits.spread(count * TEAM), prepared.terms, keys, count, min(prepared.horizon, 2), values)
    if prepared.horizon > 2:
        for group, first, size in relaxed_for_pairs(prepared, sources):
            launch("look_up", limits.spread(size), group.batch, group.dense, keys, first, size, values)
    return {"keys": keys, "values": values}


def scored(prepared: Prepared, floor: Struct, pairs: Struct, count: int, formulas: device.Array) -> Struct:
    result = {"keys": pairs["keys"], "values": pairs["values"], "count": count}
    result |= {"formulas": formulas, "formula_count": formulas.size}
    result["scores"] = device.empty(formulas.size * count, np.float64)
    if "weights" in prepared.terms:
        launch("score_paths", prepared.limits.spread(count * TEAM), prepared.terms, floor, result)
    else:
        launch("score_sums", prepared.limits.spread(count), prepared.terms, result)
    return result
