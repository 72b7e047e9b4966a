"""Each target's best sources, from pairs that come in any order."""

import threading
from collections.abc import Iterable

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs, Selector, Want
from dirlp_gpu.backends.selection import by_source, turned
from dirlp_gpu.graph.adjacency import pair_keys, run_starts
from dirlp_gpu.ranking.batches import Work, each_batch
from dirlp_gpu.support.notices import Advance, ignore
from dirlp_gpu.support.parallel import PIECE, cores, mapped

_FIRST_TRIM = 2**22  # pairs


class BestOfTargets:
    """Collects pairs on the host, from any thread. A pair is dropped once its target has `quota` better ones."""

    def __init__(self, quota: int, nodes: int) -> None:
        self._quota, self._floors = min(quota, nodes), np.zeros(nodes, np.float32)
        self._parts: list[Pairs] = []
        self._held, self._trim_at, self._lock = 0, _FIRST_TRIM, threading.Lock()

    def add(self, pairs: Pairs) -> None:
        pairs = self._above_floors(pairs)
        with self._lock:
            self._parts.append(pairs)
            self._held += len(pairs.scores)
            if self._held < self._trim_at:
                return
            parts, self._parts, self._held = self._parts, [], 0
        kept = self._trimmed(Pairs.joined(parts))
        with self._lock:
            self._parts.append(kept)
            self._trim_at = max(self._trim_at, len(kept.scores))

    def _above_floors(self, pairs: Pairs) -> Pairs:
        return pairs.take(np.flatnonzero(pairs.scores.astype(np.float32) >= self._floors[pairs.targets]))

    def _trimmed(self, pairs: Pairs) -> Pairs:
        """One sort of whole numbers finds the floors: each is a target above the inverted bits of a rounded score."""
        keys = np.sort(pair_keys(pairs.targets, ~pairs.scores.astype(np.float32).view(np.uint32)))
        start = run_starts(keys >> 32)
        last = keys[start[:-1][np.diff(start) >= self._quota] + self._quota - 1]
        self._floors[last >> 32] = np.maximum(self._floors[last >> 32], (~last.astype(np.uint32)).view(np.float32))
        return self._above_floors(pairs)

    def pairs(self) -> Pairs:
        """Target by target, best first, ties by source. Each thread takes a range of the targets."""
        pairs = Pairs.joined(self._parts)
        count = min(4 * cores(), len(pairs.scores) // PIECE + 1)
        ranges = (pairs.targets // np.uint32(len(self._floors) // count + 1)).astype(np.uint16)

        def of_range(number: int) -> Pairs:
            return turned(by_source(turned(self._trimmed(pairs.take(np.flatnonzero(ranges == number)))), self._quota))

        return Pairs.joined(mapped(of_range, range(count)))


def merged_by_target(pieces: Iterable[Pairs], quota: int, nodes: int) -> Pairs:
    best = BestOfTargets(quota, nodes)
    for pairs in pieces:
        best.add(pairs)
    return best.pairs()


def select_by_target(
    engine: Engine,
    selector: Selector,
    sources: np.ndarray,
    work: Work,
    want: Want,
    quota: int,
    advance: Advance = ignore,
    threads: int | None = None,
) -> Pairs:
    """Of all that is wanted of these ascending sources."""
    best, sources = BestOfTargets(quota, engine.graph.node_count), engine.numbering.visiting(sources)
    each_batch(lambda run: best.add(selector.select(sources[run], want)), work[sources], engine, advance, threads)
    return best.pairs()
