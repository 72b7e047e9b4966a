"""What stays on the device from one batch to the next."""

import threading
import weakref

import numpy as np

from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.limits import Limits
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.numbering import Numbering


class Resident:
    """A graph on the device, and the scratch that all its batches use in turn."""

    def __init__(self, graph: Graph, numbering: Numbering, limits: Limits, host_threads: int) -> None:
        self.graph, self.numbering, self.limits, self.host_threads = graph, numbering, limits, host_threads
        self._copies: dict[int, device.Array] = {}
        self._uploading = threading.Lock()
        self._scratch: device.Array | None = None

    def array(self, values: np.ndarray) -> device.Array:
        """Each host array goes up once, whichever terms refer to it, and stays there as long as it lives."""
        with self._uploading:
            if id(values) not in self._copies:
                self._copies[id(values)] = device.upload(values)
                weakref.finalize(values, _forget, weakref.ref(self), id(values))
        return self._copies[id(values)]

    def lists(self, lists: Adjacency) -> dict[str, device.Array]:
        return {"start": self.array(lists.start), "nodes": self.array(lists.nodes)}

    def numbers(self) -> dict[str, device.Array]:
        return {"inner": self.array(self.numbering.inner), "outer": self.array(self.numbering.outer)}

    def take_scratch(self, words: int) -> device.Array:
        """Zeros. If it is not given back, as when a batch fails, the next is made anew."""
        scratch, self._scratch = self._scratch, None
        if scratch is not None and scratch.size >= words:
            return scratch
        del scratch
        return device.zeros(max(words, min(2 * words, self.limits.scratch_words)), np.uint64)

    def give_back(self, scratch: device.Array) -> None:
        self._scratch = scratch


def _forget(resident: "weakref.ref[Resident]", key: int) -> None:
    if alive := resident():
        del alive._copies[key]
