"""Frontiers, and their relaxation into dense scratch. Sums take the same road, for one round."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda import device
from dirlp_gpu.backends.cuda.launch import launch, read
from dirlp_gpu.backends.cuda.weights import Prepared, Struct

NO_FLOOR = {"score": 0.0, "last": 2**64 - 1, "excluded_count": 0, "formula": -1}
NOWHERE: Struct = {"capacity": 0}


class Group(NamedTuple):
    """Sources whose rows of the dense scratch are filled."""

    sources: np.ndarray
    batch: Struct
    dense: Struct


def _frontier(size: int) -> Struct:
    arrays = {"rows": np.uint32, "nodes": np.uint32, "values": np.uint64}
    frontier = {name: device.empty(size, dtype) for name, dtype in arrays.items()}
    return frontier | {"offsets": device.zeros(size + 1, np.int64), "size": size}


def _number_paths(frontier: Struct) -> int:
    frontier["offsets"] = device.prefix_sum(frontier["offsets"])
    return read(frontier["offsets"], frontier["size"])


def seed(prepared: Prepared, floor: Struct, sources: np.ndarray) -> tuple[Struct, Struct, int]:
    """The batch, its first frontier, and the number of paths from there that can reach the floor."""
    start = prepared.first.start
    link_start = np.r_[0, np.cumsum(start[sources + 1] - start[sources])]
    batch = {"sources": device.upload(sources), "link_start": device.upload(link_start), "rows": len(sources)}
    frontier = _frontier(int(link_start[-1]))
    shape = prepared.limits.spread(frontier["size"])
    launch("seed", shape, prepared.terms, floor, batch, frontier, prepared.horizon == 2)
    return batch, frontier, _number_paths(frontier)


def relaxed(prepared: Prepared, floor: Struct, sources: np.ndarray, found: Struct = NOWHERE) -> Iterator[Group]:
    """Relax as many sources at a time as the scratch holds. After each group, its candidates go to `found`."""
    terms, limits, nodes = prepared.terms, prepared.limits, prepared.nodes
    rows = max(1, min(len(sources), limits.cells // max(nodes, 1)))
    dense: Struct = {"cells": device.zeros(rows * nodes, np.uint64), "nodes": nodes}
    dense["touched"] = device.empty(rows * nodes, np.uint32)
    if prepared.horizon > 2:
        dense |= {"queued": device.zeros(rows * nodes, np.uint32), "improved": device.empty(rows * nodes, np.uint32)}
    for first in range(0, len(sources), rows):
        group = sources[first : first + rows]
        dense["touched_count"] = device.zeros(1, np.uint64)
        batch, frontier, paths = seed(prepared, floor, group)
        for rounds_left in range(prepared.horizon - 1, 0, -1):
            improved = device.zeros(1, np.uint64)
            launch(
                "expand", limits.spread(paths), terms, floor, batch, frontier, dense, improved, paths, rounds_left == 1
            )
            if rounds_left == 1 or not (size := read(improved)):
                break
            frontier = _frontier(size)
            launch("advance", limits.spread(size), terms, floor, batch, frontier, dense, rounds_left == 2)
            paths = _number_paths(frontier)
        yield Group(group, batch, dense)
        touched = read(dense["touched_count"])
        launch("harvest", limits.spread(touched), terms, floor, batch, dense, found, touched)


def relaxed_for_pairs(prepared: Prepared, sources: np.ndarray) -> Iterator[tuple[Group, int, int]]:
    """For pairs sorted by source: each group, with the first of its pairs and their number."""
    for group in relaxed(prepared, NO_FLOOR, np.unique(sources)):
        first = int(np.searchsorted(sources, group.sources[0]))
        yield group, first, int(np.searchsorted(sources, group.sources[-1], "right")) - first
