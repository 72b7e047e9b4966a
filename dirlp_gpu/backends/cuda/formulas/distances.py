"""Rounds of relaxation, for horizons above 2 and for given pairs. Each round waits for the device twice."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda.formulas.frontier import Rows, new_frontier, rows_of, seed
from dirlp_gpu.backends.cuda.formulas.link_weights import Prepared
from dirlp_gpu.backends.cuda.formulas.tables import harvest, plan_of, slot_tiles
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.buffers import groups_within
from dirlp_gpu.backends.cuda.runtime.launch import Packed, blank, launch, pack, prefix_sum, read
from dirlp_gpu.backends.cuda.runtime.tiles import Tiles
from dirlp_gpu.backends.cuda.select.filters import no_goal
from dirlp_gpu.graph.adjacency import distinct

_WIDTH = 2


class Group(NamedTuple):
    """Sources whose tables are filled."""

    rows: Rows
    plan: Packed


def relaxed(prepared: Prepared, goal: Packed, sources: np.ndarray, found: Packed) -> Iterator[Group]:
    """Relax as many sources at a time as the scratch holds. After each group, its candidates go to `found`."""
    resident, all_slots = prepared.resident, np.minimum(2 * prepared.reach[sources] + 1, prepared.nodes)
    for group in groups_within(all_slots, prepared.limits.scratch_words // _WIDTH):
        rows, slots = rows_of(prepared, sources[group], first_owner=group.start), all_slots[group]
        scratch = resident.take_scratch(_WIDTH * int(slots.sum()))
        plan = plan_of(slots, np.cumsum(slots) - slots, np.zeros(len(slots)), scratch, _WIDTH)
        _rounds(prepared, goal, rows, plan, int(slots.sum()))
        yield Group(rows, plan)
        tiles = slot_tiles(prepared, slots, np.arange(len(slots))).all()
        harvest(prepared, goal, rows, plan, tiles, found)
        resident.give_back(scratch)


def _rounds(prepared: Prepared, goal: Packed, rows: Rows, plan: Packed, cells: int) -> None:
    terms, limits = prepared.terms, prepared.limits
    (seeded,) = seed(prepared, goal, rows, with_backward=False)
    frontier, items = seeded.frontier, int(seeded.item_start[-1])
    for rounds_left in range(prepared.horizon - 1, 0, -1):
        improved = blank("Improved")
        if rounds_left > 1:
            improved = pack(
                "Improved", cells=device.empty(max(min(cells, items), 1), np.uint64), count=device.zeros(1, np.uint64)
            )
        one_run = Tiles.of(np.array([0]), np.array([items]), np.array([0]), limits.tile_items)
        tiles, count = one_run.all()
        launch("expand", limits.spread(32 * count), terms, goal, rows.packed, frontier, plan, tiles, improved)
        if rounds_left == 1 or not (size := read(improved.fields["count"])):
            return
        frontier = new_frontier(size)
        launch("advance", limits.spread(size), terms, goal, rows.packed, frontier, plan, improved, rounds_left == 2)
        prefix_sum(frontier.fields["offsets"], limits)
        items = read(frontier.fields["offsets"], size)


def relaxed_for_pairs(prepared: Prepared, sources: np.ndarray) -> Iterator[tuple[Group, int, int]]:
    """For pairs sorted by source: each group, with the first of its pairs and their number."""
    for group in relaxed(prepared, no_goal(), distinct(sources), blank("Found")):
        first = int(np.searchsorted(sources, group.rows.sources[0]))
        yield group, first, int(np.searchsorted(sources, group.rows.sources[-1], "right")) - first
