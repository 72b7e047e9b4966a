"""Laying out the rows' tables, and the tiles of work on them."""

import numpy as np

from dirlp_gpu.backends.cuda.formulas.frontier import Rows
from dirlp_gpu.backends.cuda.formulas.link_weights import Prepared
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack
from dirlp_gpu.backends.cuda.runtime.limits import TALLY_BYTES
from dirlp_gpu.backends.cuda.runtime.tiles import Tiles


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
