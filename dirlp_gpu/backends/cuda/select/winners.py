"""Cutting candidates down to the wanted ones, on the device."""

import numpy as np

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.buffers import Found
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack, prefix_sum, read, records
from dirlp_gpu.backends.cuda.runtime.limits import TALLY_BYTES, Limits
from dirlp_gpu.backends.cuda.runtime.tiles import Tiles
from dirlp_gpu.graph.adjacency import pair_ends


def regrouped(limits: Limits, found: Found) -> device.Array:
    """The candidates by source. `found.owned` becomes the start of each source's."""
    grouped = records("Candidate", found.size)
    prefix_sum(found.owned, limits)
    launch("regroup", limits.spread(found.size), found.pairs, found.size, found.owned, grouped)
    return grouped


def narrowed(limits: Limits, goal: Packed, found: Found) -> Packed:
    """Rearrange the candidates by source, with those that may win first. Returns their segments."""
    sources, grouped = found.owned.size - 1, regrouped(limits, found)
    segments = pack("Segments", start=found.owned, kept=device.zeros(sources, np.int64), sorted_above=2**62)
    launch("narrow", limits.per_source(sources), goal, grouped, segments, found.pairs)
    return segments


def sorted_segments(limits: Limits, scored: Packed, start: device.Array, most: np.ndarray) -> Packed:
    """Sort the rows that may be too long for one block. `most` is how many pairs each source can have."""
    long_rows = np.flatnonzero(most > limits.row_pairs)
    if len(long_rows):
        tiles, count = Tiles.of(np.zeros_like(long_rows), most[long_rows], long_rows, limits.row_pairs).all()
        shape, size = limits.per_source(count), limits.row_pairs
        launch("sort_tiles", shape, scored, start, tiles)
        while size < most.max():
            launch("merge_tiles", shape, scored, start, tiles, size)
            launch("take_merged", shape, scored, start, tiles)
            size *= 2
    return pack("Segments", start=start, sorted_above=limits.row_pairs)


def winners(limits: Limits, goal: Packed, scored: Packed, segments: Packed, top: int) -> Pairs:
    """With `top`, they may be a few more than that."""
    start, bar = segments.fields["start"], device.zeros(1, np.uint32)
    sources, wins = start.size - 1, device.zeros(start.size, np.int64)
    if 0 < top < scored.fields["count"]:
        launch("find_top", (1, limits.threads, TALLY_BYTES), goal, scored, top, bar)
    launch("sort_rows", limits.per_source(sources), goal, scored, segments, bar, wins)
    prefix_sum(wins, limits)
    count = read(wins, sources)
    both = device.empty(2 * count, np.uint64)
    launch("gather_winners", limits.spread(count), scored, start, wins, sources, count, both)
    keys, scores = device.download(both).reshape(2, count)
    return Pairs(*pair_ends(keys), scores.view(np.float64))
