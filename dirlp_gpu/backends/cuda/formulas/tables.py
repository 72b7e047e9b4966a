"""Laying out the rows' tables, and the tiles of work on them."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda.formulas.frontier import Rows
from dirlp_gpu.backends.cuda.formulas.link_weights import Prepared
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack
from dirlp_gpu.backends.cuda.runtime.limits import TALLY_BYTES
from dirlp_gpu.graph.adjacency import spans


class Tiles(NamedTuple):
    """Runs that were cut up. Those of run r are the tiles from `start[r]` up to `start[r + 1]`."""

    packed: Packed
    start: np.ndarray

    @classmethod
    def of(cls, first: np.ndarray, stop: np.ndarray, rows: np.ndarray, size: int) -> "Tiles":
        counts = -(-(stop - first) // size)
        firsts = np.repeat(first, counts) + size * spans(np.zeros_like(counts), counts)
        arrays = {"first": firsts, "stop": np.minimum(firsts + size, np.repeat(stop, counts))}
        arrays["rows"] = np.repeat(rows, counts).astype(np.uint32)
        uploaded = {name: device.upload(values) for name, values in arrays.items()}
        return cls(pack("Tiles", **uploaded, at=0, count=len(firsts)), np.r_[0, np.cumsum(counts)])

    def of_runs(self, runs: slice) -> tuple[Packed, int]:
        first, stop = int(self.start[runs.start]), int(self.start[runs.stop])
        return self.packed.changed(at=first, count=stop - first), stop - first


def plan_of(slots: np.ndarray, first_cell: np.ndarray, with_b: np.ndarray, scratch: device.Array, width: int) -> Packed:
    arrays = {"slots": slots.astype(np.uint32), "first_cell": first_cell, "with_b": with_b.astype(np.uint32)}
    return pack(
        "Plan", **{name: device.upload(values) for name, values in arrays.items()}, scratch=scratch, width=width
    )


def slot_tiles(prepared: Prepared, slots: np.ndarray, rows: np.ndarray) -> Tiles:
    return Tiles.of(np.zeros_like(slots), slots, rows, prepared.limits.tile_slots)


def harvest(
    prepared: Prepared, goal: Packed, rows: Rows, plan: Packed, tiles: tuple[Packed, int], found: Packed
) -> None:
    shape = tiles[1], prepared.limits.threads, TALLY_BYTES
    launch("harvest", shape, prepared.terms, goal, rows.packed, plan, tiles[0], found)
