"""A batch's candidates in device memory: those that may be wanted, each with its sum or distance."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda.formulas.distances import relaxed
from dirlp_gpu.backends.cuda.formulas.frontier import Rows, Seeded, rows_of, seed
from dirlp_gpu.backends.cuda.formulas.link_weights import Prepared, Resident
from dirlp_gpu.backends.cuda.formulas.tables import Tiles, groups_within, harvest, plan_of, slot_tiles
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.launch import Packed, blank, launch, pack, read, records

_BACKWARD_PATHS = 32  # for each path forwards; with more, b is left to the candidates that may need it
_one_at_a_time = threading.Lock()


class BufferFull(Exception):
    """A batch has more candidates than its buffer holds."""


class Found(NamedTuple):
    pairs: device.Array
    size: int
    owned: device.Array  # how many each source has, at its place + 1


def in_pieces(run: Callable[[slice], None], count: int) -> None:
    """Run on all the items at once, or in ever smaller pieces while they do not fit. Pieces run in order.

    `run` must leave no trace when it fails. Each piece may use the whole budget, so threads take turns.
    """
    waiting = [slice(0, count)] if count else []
    while waiting:
        piece = waiting.pop()
        try:
            with _one_at_a_time:
                run(piece)
        except (BufferFull, MemoryError):
            if piece.stop - piece.start == 1:
                raise
            middle = (piece.start + piece.stop) // 2
            waiting += [slice(middle, piece.stop), slice(piece.start, middle)]


def new_buffer(resident: Resident, sources: int, at_most: int) -> Packed:
    """One source cannot be split, so it gets all the room it may need."""
    capacity = min(at_most, resident.graph.node_count if sources == 1 else resident.limits.candidates)
    counts = {"count": device.zeros(1, np.uint64), "owned": device.zeros(sources + 1, np.int64)}
    return pack("Found", pairs=records("Candidate", capacity), **counts, capacity=capacity)


def filled(buffer: Packed) -> Found:
    count = read(buffer.fields["count"])
    if count > buffer.fields["capacity"]:
        raise BufferFull
    return Found(buffer.fields["pairs"], count, buffer.fields["owned"])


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
