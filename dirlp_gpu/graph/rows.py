"""Links as they were listed, in node numbers: in any order, and with repeats."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import pair_keys
from dirlp_gpu.graph.sorting import ascending_order
from dirlp_gpu.support.parallel import piecewise, put, taken


class Rows(NamedTuple):
    """The ends may lie on a GPU, and with them weights that are only to be reviewed."""

    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None = None
    times: np.ndarray | None = None

    @property
    def keys(self) -> np.ndarray:
        """On the host."""
        return device.download(piecewise(pair_keys, self.sources, self.targets))

    def on_host(self) -> "Rows":
        return Rows._make(None if column is None else device.download(column) for column in self)

    def take(self, which: np.ndarray | slice) -> "Rows":
        def taken(column: np.ndarray) -> np.ndarray:
            return column[which if isinstance(which, slice) else device.beside(which, column)]

        return Rows._make(None if column is None else taken(column) for column in self)

    def with_mirrored(self, mirrored: np.ndarray) -> "Rows":
        """Followed by the reverse of those that are marked, by one flag for all rows or by one for each."""
        marked = self.take(mirrored if mirrored.ndim else slice(None if mirrored else 0))
        return self.then(marked._replace(sources=marked.targets, targets=marked.sources))

    def renumbered(self, numbers: np.ndarray) -> "Rows":
        """A row with an end whose new number is -1 is left out."""
        rows = self._replace(sources=numbers[self.sources], targets=numbers[self.targets])
        return rows if numbers.min(initial=0) >= 0 else rows.take((rows.sources >= 0) & (rows.targets >= 0))

    def then(self, more: "Rows") -> "Rows":
        """A column that either lacks is left out."""
        columns = zip(self, more, strict=True)
        return Rows._make(None if own is None or its is None else np.concatenate([own, its]) for own, its in columns)


def added_up(groups: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each group's total. The lightest come first, so that no sum follows the order of the rows.

    The groups are numbered from 0, and none is empty.
    """
    if groups.max(initial=-1) + 1 == len(groups):
        put(totals := np.empty(len(groups)), groups, weights + 0.0)  # which turns -0 into 0, as a sum does
        return totals
    order = ascending_order(weights)
    return np.bincount(taken(groups, order), taken(weights, order))
