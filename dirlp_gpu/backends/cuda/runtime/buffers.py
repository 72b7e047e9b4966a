"""Room on the device for a batch's candidates, and splitting a batch that outgrows it."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.launch import Packed, pack, read, records
from dirlp_gpu.backends.cuda.runtime.resident import Resident

one_at_a_time = threading.Lock()


class BufferFull(Exception):
    """A batch has more candidates than its buffer holds."""


class Found(NamedTuple):
    pairs: device.Array
    size: int
    owned: device.Array  # how many each source has, at its place + 1


def in_pieces(run: Callable[[slice], None], stop: int, first: int = 0) -> None:
    """Run on all the items at once, or in ever smaller pieces while they do not fit. Pieces run in order.

    `run` must leave no trace when it fails. Each piece may use the whole budget, so threads take turns.
    """
    waiting = [slice(first, stop)] if stop > first else []
    while waiting:
        piece = waiting.pop()
        try:
            with one_at_a_time:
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


def groups_within(sizes: np.ndarray, capacity: int) -> list[slice]:
    """Consecutive runs whose sizes fit together; a larger item is alone."""
    ends, groups, first = np.cumsum(sizes), [], 0
    while first < len(sizes):
        stop = max(int(np.searchsorted(ends, ends[first] - sizes[first] + capacity, "right")), first + 1)
        groups.append(slice(first, stop))
        first = stop
    return groups
