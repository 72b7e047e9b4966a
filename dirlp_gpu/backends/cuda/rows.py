"""A batch's candidates, each with its sum or distance, in device memory."""

from collections.abc import Callable

import numpy as np

from dirlp_gpu.backends.cuda import device
from dirlp_gpu.backends.cuda.distances import relaxed, seed
from dirlp_gpu.backends.cuda.launch import launch, read
from dirlp_gpu.backends.cuda.weights import Prepared, Struct


class BufferFull(Exception):
    """A batch has more candidates than its buffer holds."""


def in_pieces(run: Callable[[slice], None], count: int) -> None:
    """Run on all the items at once, or in ever smaller pieces while they do not fit. Pieces run in order.

    `run` must leave no trace when it fails.
    """
    waiting = [slice(0, count)] if count else []
    while waiting:
        piece = waiting.pop()
        try:
            run(piece)
        except (BufferFull, MemoryError):
            if piece.stop - piece.start == 1:
                raise
            middle = (piece.start + piece.stop) // 2
            waiting += [slice(middle, piece.stop), slice(piece.start, middle)]


def buffer(capacity: int) -> Struct:
    arrays = {name: device.empty(capacity, np.uint64) for name in ("keys", "values")}
    return arrays | {"count": device.zeros(1, np.uint64), "capacity": capacity}


def _buffer_for(prepared: Prepared, rows: int, at_most: int) -> Struct:
    """One source cannot be split, so it gets all the room it may need."""
    return buffer(min(at_most, prepared.nodes if rows == 1 else prepared.limits.candidates))


def _count(found: Struct) -> int:
    count = read(found["count"])
    if count > found["capacity"]:
        raise BufferFull
    return count


def walk_rows(prepared: Prepared, floor: Struct, sources: np.ndarray) -> tuple[Struct, int]:
    """Light sources go through hash tables. The rest, and those that overflow them, take the dense scratch."""
    rows, limits = len(sources), prepared.limits
    if prepared.horizon == 2:
        batch, frontier, paths = seed(prepared, floor, sources)
        found = _buffer_for(prepared, rows, paths)
        bins = {"rows": device.empty(3 * rows, np.uint32), "sizes": device.zeros(3, np.uint64)}
        launch("bin_rows", limits.spread(rows), batch, frontier, bins, *(table.slots for table in limits.tables))
        for number, table in enumerate(limits.tables):
            shape = read(bins["sizes"], number), table.threads, table.shared_bytes
            launch(
                "light_rows",
                shape,
                prepared.terms,
                floor,
                batch,
                frontier,
                bins,
                found,
                number,
                table.slots,
                limits.probes,
            )
        sources = sources[np.sort(device.download(bins["rows"], 2 * rows, 2 * rows + read(bins["sizes"], 2)))]
    else:
        found = _buffer_for(prepared, rows, rows * prepared.nodes)
    if len(sources) and prepared.horizon > 1:
        for _ in relaxed(prepared, floor, sources, found):
            _count(found)  # give up early
    return found, _count(found)


def degree_rows(
    prepared: Prepared, floor: Struct, sources: np.ndarray, ranked: device.Array, quota: int
) -> tuple[Struct, int]:
    found = _buffer_for(prepared, len(sources), len(sources) * ranked.size)
    shape = len(sources), prepared.limits.tables[0].threads, 0
    launch("degree_rows", shape, prepared.terms, floor, device.upload(sources), ranked, ranked.size, quota, found)
    return found, _count(found)
