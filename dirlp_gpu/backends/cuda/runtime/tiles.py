"""Cutting runs of work into tiles of equal size, so that a hub is shared among blocks."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.launch import Packed, pack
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

    def all(self) -> tuple[Packed, int]:
        return self.packed, int(self.start[-1])
