"""A whole query on the device: its batches of sources, and the waves of an overall top."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial

import numpy as np

from dirlp_gpu.backends.contract import Pairs, Want
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.selection import Best, by_source, ranked
from dirlp_gpu.gpu import device
from dirlp_gpu.support.notices import Advance, ignore
from dirlp_gpu.support.parallel import cut

PATHS_PER_ROW = 256  # in a batch, so that it takes a fraction of a second


class Ranker(ABC):
    """A method says which sources matter, what each costs, and lists their pairs. All arrays are on the device."""

    resident: Resident

    @abstractmethod
    def paths_of(self, sources: device.Array) -> device.Array:
        """What each costs."""

    @abstractmethod
    def live(self, sources: device.Array | None, floor: float) -> device.Array:
        """The sources (of all nodes, if None) that may have a candidate at the floor or above."""

    @abstractmethod
    def expected_rows(self, sources: device.Array, want: Want) -> device.Array:
        """For each source, about the most that `listed` gives."""

    @abstractmethod
    def listed(self, sources: device.Array, want: Want) -> Pairs:
        """The wanted pairs in no order, perhaps with more than a source's quota."""

    def best_of_each(self, sources: device.Array, want: Want) -> Pairs:
        return by_source(self.listed(sources, want), want.quota)

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        pieces = [pairs.beside(sources) for pairs in self.rank(sources, want, ignore)]
        with device.of(sources):
            return Pairs.joined(pieces).beside(sources)

    def rank(self, sources: np.ndarray | None, want: Want, advance: Advance) -> Iterator[Pairs]:
        with self.resident.turn():
            live = self.live(None if sources is None else device.upload(sources), want.floor)
        if len(live):
            yield from (self._overall if want.top else self._by_source)(live, want, advance)

    def _by_source(self, sources: device.Array, want: Want, advance: Advance) -> Iterator[Pairs]:
        def run(batch: slice) -> Pairs:
            pairs = self.best_of_each(sources[batch], want)
            advance((batch.stop - batch.start) / len(sources))
            return pairs

        with self.resident.turn():
            batches = self.batches(sources, self.expected_rows(sources, want))
        return self.resident.in_pieces(run, batches)

    def batches(self, sources: device.Array, rows: device.Array | int) -> list[slice]:
        """A batch ends after the source that fills it, so some room is left for that one."""
        return cut(np.maximum(self.paths_of(sources) // PATHS_PER_ROW, rows), 3 * self.resident.limits.rows // 4 + 1)

    def _overall(self, sources: device.Array, want: Want, advance: Advance) -> Iterator[Pairs]:
        """Sources come in waves, each a fair sample and as large as all before it.

        The last of the best so far is the next wave's floor, so each wave lists about as many pairs as are wanted.
        """
        resident, best = self.resident, Best(want)
        is_merged_here = 2 * want.top <= resident.limits.rows  # or else on the host

        def add(wave: device.Array, batch: slice) -> None:
            pairs = self.listed(wave[batch], best.want)
            best.add(pairs if is_merged_here else pairs.on_host())

        with resident.turn():
            rows = int(self.expected_rows(sources, want).sum())
            doublings = math.ceil(
                math.log2(max(rows / min(3 * want.top + resident.limits.first_wave, resident.limits.rows), 1))
            )
            sources = sources[np.argsort(self.paths_of(sources))[::-1]] if doublings else sources
        waves = [
            (2**doublings - 1, 2**doublings),
            *((2**power - 1, 2 ** (power + 1)) for power in reversed(range(doublings))),
        ]
        for first, step in waves:
            with resident.turn():
                wave = self.live(sources[first::step], best.want.floor)
                batches = self.batches(wave, 1)
            for _ in resident.in_pieces(partial(add, wave), batches):
                pass
            advance(1 / step)
        with resident.turn():
            pairs = ranked(best.pairs())
        yield pairs
