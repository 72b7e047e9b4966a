"""Links as they were listed, in node numbers: in any order, and with repeats."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.graph.adjacency import pair_keys


class Rows(NamedTuple):
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None = None
    times: np.ndarray | None = None

    @property
    def keys(self) -> np.ndarray:
        return pair_keys(self.sources, self.targets)

    def take(self, which: np.ndarray | slice) -> "Rows":
        weights, times = (None if column is None else column[which] for column in (self.weights, self.times))
        return Rows(self.sources[which], self.targets[which], weights, times)

    def reversed(self) -> "Rows":
        return self._replace(sources=self.targets, targets=self.sources)

    def renumbered(self, numbers: np.ndarray) -> "Rows":
        return self._replace(sources=numbers[self.sources], targets=numbers[self.targets])

    def then(self, more: "Rows") -> "Rows":
        """A column that either lacks is left out."""
        weights, times = (
            None if first is None or second is None else np.r_[first, second]
            for first, second in ((self.weights, more.weights), (self.times, more.times))
        )
        return Rows(np.r_[self.sources, more.sources], np.r_[self.targets, more.targets], weights, times)


def added_up(groups: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each group's total. The lightest come first, so that no sum follows the order of the rows."""
    order = np.argsort(weights)
    return np.bincount(groups[order], weights[order])
