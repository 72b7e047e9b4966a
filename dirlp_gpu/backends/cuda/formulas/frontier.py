"""Rows, and their first frontiers."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda.formulas.link_weights import Prepared
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack, prefix_sum
from dirlp_gpu.graph.adjacency import spans

_ARRAYS = {"rows": np.uint32, "links": np.int64, "values": np.uint64, "sums": np.int64, "room": np.float32}


class Rows(NamedTuple):
    """On the host, each row's source and its number of possible targets."""

    packed: Packed
    sources: np.ndarray
    widths: np.ndarray


class Seeded(NamedTuple):
    """A first frontier. On the host, where each row's items begin, and its number of paths."""

    frontier: Packed
    item_start: np.ndarray
    paths: np.ndarray


def rows_of(prepared: Prepared, sources: np.ndarray, most_slots: int | None = None, first_owner: int = 0) -> Rows:
    """A source whose table could need more than `most_slots` has a row for each range of that many targets."""
    nodes, span = prepared.nodes, most_slots or prepared.nodes
    counts = np.where(np.minimum(2 * prepared.reach[sources], nodes) > span, -(-nodes // span), 1)
    owners = np.repeat(np.arange(len(sources)), counts)
    low = spans(np.zeros_like(counts), counts) * span
    high = np.where(counts[owners] > 1, np.minimum(low + span, nodes), nodes)
    arrays = {"sources": sources[owners], "owners": first_owner + owners, "low": low, "high": high}
    uploaded = {name: device.upload(values.astype(np.uint32)) for name, values in arrays.items()}
    return Rows(pack("Rows", **uploaded, count=len(owners)), sources[owners], high - low)


def new_frontier(size: int, row_start: device.Array | None = None) -> Packed:
    arrays = {name: device.empty(size, dtype) for name, dtype in _ARRAYS.items()}
    return pack("Frontier", **arrays, row_start=row_start, offsets=device.zeros(size + 1, np.int64), size=size)


def seed(prepared: Prepared, goal: Packed, rows: Rows, with_backward: bool) -> list[Seeded]:
    """The frontier of the sources' links, and perhaps that of the links into them. This waits for the device once."""
    count, limits = len(rows.sources), prepared.limits
    sides = [prepared.walk.first, prepared.into] if with_backward else [prepared.walk.first]
    item_start, made = device.empty(len(sides) * (count + 1), np.int64), []
    for backward, lists in enumerate(sides):
        entries = lists.start[rows.sources + 1] - lists.start[rows.sources]
        frontier = new_frontier(int(entries.sum()), device.upload(np.r_[0, np.cumsum(entries)]))
        shape = limits.spread(frontier.fields["size"])
        launch("seed", shape, prepared.terms, goal, rows.packed, frontier, backward, prepared.horizon == 2)
        prefix_sum(frontier.fields["offsets"], limits)
        launch("find_rows", limits.spread(count + 1), frontier, count, item_start, backward * (count + 1))
        made.append((frontier, entries))
    starts = device.download(item_start).reshape(len(sides), -1)
    return [
        Seeded(frontier, start, np.diff(start) - entries)
        for (frontier, entries), start in zip(made, starts, strict=True)
    ]
