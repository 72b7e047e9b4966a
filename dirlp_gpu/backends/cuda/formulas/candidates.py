"""A batch's candidates in device memory: those that may be wanted, each with its sum or distance."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda.formulas.distances import relaxed
from dirlp_gpu.backends.cuda.formulas.frontier import Rows, Seeded, rows_of, seed
from dirlp_gpu.backends.cuda.formulas.link_weights import Prepared
from dirlp_gpu.backends.cuda.formulas.tables import harvest, plan_of, slot_tiles
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.buffers import Found, filled, groups_within, new_buffer
from dirlp_gpu.backends.cuda.runtime.launch import Packed, blank, launch
from dirlp_gpu.backends.cuda.runtime.tiles import Tiles

_BACKWARD_PATHS = 32  # for each path forwards; with more, b is left to the candidates that may need it


def degree_rows(prepared: Prepared, goal: Packed, sources: np.ndarray, ranked: device.Array) -> Found:
    buffer = new_buffer(prepared.resident, len(sources), len(sources) * ranked.size)
    shape = prepared.limits.per_source(len(sources))
    launch("degree_rows", shape, prepared.terms, goal, device.upload(sources), ranked, ranked.size, buffer)
    return filled(buffer)


def walk_rows(prepared: Prepared, goal: Packed, sources: np.ndarray) -> Found:
    if prepared.horizon == 2:
        return _two_links(prepared, goal, sources)
    buffer = new_buffer(prepared.resident, len(sources), int(prepared.reach[sources].sum()))
    if prepared.horizon > 1:
        for _ in relaxed(prepared, goal, sources, buffer):
            pass  # each group's candidates go to the buffer when the next is asked for
    return filled(buffer)


class _Batch(NamedTuple):
    prepared: Prepared
    goal: Packed
    rows: Rows
    forward: Seeded
    backward: Seeded | None
    plan: Packed
    buffer: Packed


def _two_links(prepared: Prepared, goal: Packed, sources: np.ndarray) -> Found:
    """Where no path is pruned, the walk also sums a, and a second walk b."""
    limits, sums_too = prepared.limits, prepared.with_eta and not goal.fields["prunes"]
    width = 4 if sums_too else 2
    rows = rows_of(prepared, sources, limits.scratch_words // width)
    forward, *backward = seed(prepared, goal, rows, sums_too)
    paths = forward.paths
    with_b = backward[0].paths <= _BACKWARD_PATHS * paths if sums_too else np.zeros(len(paths), bool)

    # A table in shared memory may be three quarters full, and one in global memory half.
    tight, roomy = (np.minimum(each, rows.widths) for each in (paths + paths // 3 + 1, 2 * paths))
    bins = np.searchsorted([each.words for each in limits.bins], width * tight)
    is_light = (bins < len(limits.bins)) & (paths <= limits.light_paths)
    slots, heavy = np.where(is_light, tight, roomy), np.flatnonzero(~is_light & (paths > 0))
    groups, first_cell = groups_within(slots[heavy], limits.scratch_words // width), np.zeros(len(paths), np.int64)
    for group in groups:
        first_cell[heavy[group]] = np.cumsum(slots[heavy[group]]) - slots[heavy[group]]

    buffer = new_buffer(prepared.resident, len(sources), int(np.minimum(paths, rows.widths).sum()))
    scratch = prepared.resident.take_scratch(width * int((first_cell + slots)[heavy].max(initial=0)))
    plan = plan_of(slots, first_cell, with_b, scratch, width)
    batch = _Batch(prepared, goal, rows, forward, backward[0] if backward else None, plan, buffer)
    _light_rows(batch, np.where(is_light & (paths > 0), bins, len(limits.bins)))
    if groups:
        _heavy_rows(batch, heavy, slots[heavy], with_b[heavy], groups)
    prepared.resident.give_back(scratch)
    return filled(buffer)


def _light_rows(batch: _Batch, bins: np.ndarray) -> None:
    prepared, goal, rows, forward, backward, plan, buffer = batch
    listed, sizes = device.upload(np.argsort(bins, kind="stable").astype(np.uint32)), np.bincount(bins)
    frontiers = forward.frontier, backward.frontier if backward else blank("Frontier")
    for its_bin, at, size in zip(prepared.limits.bins, np.cumsum(sizes) - sizes, sizes, strict=False):
        shape = int(size), its_bin.threads, its_bin.shared_bytes
        launch("light_rows", shape, prepared.terms, goal, rows.packed, *frontiers, plan, buffer, listed, at)


def _heavy_rows(batch: _Batch, heavy: np.ndarray, slots: np.ndarray, with_b: np.ndarray, groups: list[slice]) -> None:
    prepared, goal, rows, forward, backward, plan, buffer = batch
    terms, limits = prepared.terms, prepared.limits

    def item_tiles(seeded: Seeded, walked: np.ndarray | bool) -> Tiles:
        first, stop = seeded.item_start[heavy], seeded.item_start[heavy + 1]
        return Tiles.of(first, np.where(walked, stop, first), heavy, limits.tile_items)

    onward, cells = item_tiles(forward, True), slot_tiles(prepared, slots, heavy)
    back = item_tiles(backward, with_b) if backward else None
    for group in groups:
        tiles, count = onward.of_runs(group)
        shape = limits.spread(32 * count)
        launch("expand", shape, terms, goal, rows.packed, forward.frontier, plan, tiles, blank("Improved"))
        if backward and back:
            tiles, count = back.of_runs(group)
            launch("expand_backward", limits.spread(32 * count), terms, rows.packed, backward.frontier, plan, tiles)
        harvest(prepared, goal, rows, plan, cells.of_runs(group), buffer)
