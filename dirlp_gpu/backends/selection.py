"""Merging and ordering selected pairs in the memory that holds them, and the running threshold that comes of it."""

import threading
from typing import Any

import numpy as np

from dirlp_gpu.backends.contract import Pairs, Want
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import order_of, pair_keys


class Best:
    """Collects pairs. With `want.top`, it keeps only that many, and raises the floor of `want` as it goes."""

    def __init__(self, want: Want) -> None:
        self.want = want
        self._parts: list[Pairs] = []
        self._held = 0
        self._trim_at = want.top
        self._lock = threading.Lock()

    def add(self, pairs: Pairs) -> None:
        with self._lock:
            self._parts.append(pairs)
            self._held += len(pairs.scores)
            if self.want.top and self._held >= self._trim_at:
                self._trim()

    def pairs(self) -> Pairs:
        """What is kept. With `top` it is in no particular order."""
        if self._held > self.want.top > 0:
            self._trim()
        return Pairs.joined(self._parts)

    def _trim(self) -> None:
        top, pairs = self.want.top, Pairs.joined(self._parts)
        floor = _sorted_at(pairs.scores, -top)
        keep = pairs.scores > floor
        tied = np.flatnonzero(pairs.scores == floor)
        keys = pair_keys(pairs.sources[tied], pairs.targets[tied])
        last = _sorted_at(keys, top - int(np.count_nonzero(keep)) - 1)
        keep[tied[keys <= last]] = True
        self._parts, self._held, self._trim_at = [pairs.take(np.flatnonzero(keep))], top, top + top // 3 + 1
        if (floor, -last) > (self.want.floor, -self.want.last):
            self.want = self.want._replace(floor=floor, last=last)


def _sorted_at(values: np.ndarray, place: int) -> Any:
    """What would stand at this place if the values were sorted. A GPU sorts faster than it partitions."""
    return (np.sort(values) if device.holds(values) else np.partition(values, place))[place].item()


def ranked(pairs: Pairs) -> Pairs:
    """Best first, ties by source and then target.

    Sorts of plain numbers, which NumPy vectorises, are several times faster than one lexsort.
    """
    order = np.argsort(-pairs.scores)
    scores = pairs.scores[order]
    starts_run = ~np.zeros(len(order) + 1, bool, like=order)
    starts_run[1:-1] = scores[1:] != scores[:-1]
    places = np.flatnonzero(~(starts_run[:-1] & starts_run[1:]))
    tied, run = order[places], np.cumsum(starts_run[places])
    by_key = np.argsort(pair_keys(pairs.sources[tied], pairs.targets[tied]))
    by_run = np.sort(run[by_key] << 32 | np.arange(len(tied), like=tied)) & 0xFFFFFFFF
    order[places] = tied[by_key[by_run]]
    return pairs.take(order)


def wanted(pairs: Pairs, want: Want) -> Pairs:
    """What `select` gives, from candidates whose scores are at hand. The cut to `want.top` is left to `Best`."""
    at_floor = (pairs.scores == want.floor) & (pair_keys(pairs.sources, pairs.targets) <= want.last)
    pairs = pairs.take(np.flatnonzero((pairs.scores > 0) & ((pairs.scores > want.floor) | at_floor)))
    return pairs if want.top else by_source(pairs, want.quota)


def wanted_in_order(pairs: Pairs, sources: np.ndarray, want: Want) -> Pairs:
    """As `wanted`, with the sources in the order in which they are given, and not by number."""
    if want.top:
        return wanted(pairs, want)
    ascending = order_of(sources)
    best = wanted(pairs._replace(sources=ascending[np.searchsorted(sources[ascending], pairs.sources)]), want)
    return best._replace(sources=sources[best.sources])


def turned(pairs: Pairs) -> Pairs:
    return pairs._replace(sources=pairs.targets, targets=pairs.sources)


def by_source(pairs: Pairs, quota: int) -> Pairs:
    """Each source's best `quota`, source by source and best first."""
    pairs = ranked(pairs)
    order = order_of(pairs.sources)
    sources = pairs.sources[order]
    return pairs.take(order[np.arange(len(order), like=order) - np.searchsorted(sources, sources) < quota])


def count_against(thresholds: np.ndarray, scores: np.ndarray, times: np.ndarray | int = 1) -> np.ndarray:
    """The counts of a `Counter`, for scores that are at hand, each occurring `times` times."""
    counts = np.zeros(2 * len(thresholds) + 1, np.int64)
    places = np.searchsorted(thresholds, scores, "left") + np.searchsorted(thresholds, scores, "right")
    np.add.at(counts, places, (scores > 0) * times)
    return counts
