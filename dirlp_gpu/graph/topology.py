"""A graph's links without its labels: on the host, on a GPU, or in both memories."""

import threading
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import Adjacency, order_of
from dirlp_gpu.support.parallel import piecewise

Derived = TypeVar("Derived")

_CHUNK = 2**20
_ROUNDS_COUNTED = 9  # later ones are taken to be like the last of these


def _derived(compute: Callable[["Topology"], Derived]) -> "cached_property[Derived]":
    """A value that is worked out on first use, in the topology's memory, whichever thread asks."""

    @wraps(compute)
    def in_place(topology: "Topology") -> Derived:
        with device.of(topology.out.start):
            return compute(topology)

    return cached_property(in_place)


class Topology:
    """The lists in one memory, and what follows from them alone."""

    def __init__(self, out: Adjacency, into: Adjacency | None = None) -> None:
        self.out, self.node_count, self.link_count = out, len(out.start) - 1, len(out.nodes)
        self.twin: Topology | None = None  # of the host's: the same on a device, which has `into` ready
        if into is not None:
            vars(self)["into"] = into

    @_derived
    def into(self) -> Adjacency:
        """The lists of in-neighbours. On the CPU, ranking by a local formula never needs them."""
        return self.twin.into.moved(device.download) if self.twin else self.out.transposed()

    @_derived
    def out_degree(self) -> np.ndarray:
        return self.out.degrees()

    @_derived
    def in_degree(self) -> np.ndarray:
        if "into" in vars(self):
            return self.into.degrees()
        if self.twin:
            return np.diff(device.download(self.twin.into.start))
        # In pieces, since a bincount first copies its list to 64 bits.
        degree, chunk = np.zeros(self.node_count, np.int64), max(self.node_count, _CHUNK)
        for start in range(0, self.link_count, chunk):
            degree += np.bincount(self.out.nodes[start : start + chunk], minlength=self.node_count)
        return degree

    @_derived
    def degree(self) -> np.ndarray:
        return piecewise(np.add, self.out_degree, self.in_degree)

    @_derived
    def two_hop_paths(self) -> int:
        return int((self.out_degree * self.in_degree).sum())

    @_derived
    def place_in_out(self) -> np.ndarray:
        """Where each link of `into` stands in `out`. On an undirected graph: where each link's reverse does."""
        if device.holds(self.out.nodes):
            return order_of(self.out.nodes).astype(np.int64)
        return self.out.matrix(np.arange(self.link_count)).tocsc().data

    def here(self, values: Any) -> Any:
        """An array in this topology's memory; or None."""
        return None if values is None else device.beside(values, self.out.start)

    def by_end(self, side: str, of_links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A value for each link of `out`, in runs for each node's links "out" or "in"; after the starts of the runs."""
        return (self.out.start, of_links) if side == "out" else (self.into.start, of_links[self.place_in_out])

    def paths_within(self, horizon: int) -> np.ndarray:
        """For each source, about how many links a search up to this horizon reads beyond its own."""
        walks = paths = self.out.sum_of(self.out_degree)
        for _ in range(min(horizon, _ROUNDS_COUNTED) - 2):
            walks = np.minimum(self.out.sum_of(walks), self.link_count)  # no round relaxes a link twice
            paths = paths + walks
        return paths


class Copies:
    """A graph's topology where it was built, its `home`. The copy in the other memory is made when first asked for."""

    def __init__(self, out: Adjacency, into: Adjacency | None = None) -> None:
        """Lists on a device are transposed at once, which raises a MemoryError if there is no room for that."""
        is_on_device = device.holds(out.start)
        self.home = Topology(out, out.transposed() if is_on_device else into)
        self._host = None if is_on_device else self.home
        self._device = self.home if is_on_device else None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """The device's copy stays behind, and so does all that is derived."""
        return Copies, (self.on_host().out,)

    @property
    def lives_on_device(self) -> bool:
        return self.home is self._device

    @property
    def host_copy(self) -> Topology | None:
        return self._host

    @property
    def device_copy(self) -> Topology | None:
        return self._device

    @property
    def nearest(self) -> Topology:
        """The device's copy, if a job has needed one; or else the host's."""
        return self._device or self.home

    def on_host(self) -> Topology:
        with self._lock:
            if self._host is None:
                self._host = Topology(self.home.out.moved(device.download))
                self._host.twin = self.home
            return self._host

    def on_device(self) -> Topology:
        """A new copy goes to the calling thread's device. One that has no room for sorting gets both lists."""
        with self._lock:
            if self._device is None:
                with device.using():
                    out = self.home.out.moved(device.upload)
                    try:
                        into = out.transposed()
                    except MemoryError:
                        into = None
                    self._device = self.home.twin = Topology(out, into or self.home.into.moved(device.upload))
            return self._device

    def leave_device(self) -> None:
        """Make the host its home, and let go of the device's memory."""
        host = self.on_host()
        with self._lock:
            self.home, self._device, host.twin = host, None, None

    def without(self, links: np.ndarray) -> "Copies":
        """Less the links at these ascending positions of `out`, in the memory of `nearest`."""
        out = self.nearest.out
        if self._device:
            with device.of(out.start):
                return Copies(out.without(device.upload(links)))
        into, (sources, targets) = self.home.into, out.ends_of(links)
        return Copies(out.without(links), into.without(np.sort(into.places_of(targets, sources))))
