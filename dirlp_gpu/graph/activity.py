"""When links were active: a row for each time that a file lists one."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import among, order_of, pair_keys, run_starts
from dirlp_gpu.graph.sorting import ascending_order, levels_of
from dirlp_gpu.support.parallel import piecewise, taken


class Activity(NamedTuple):
    """Rows are sorted by time and then by link, which is a position in `Graph.out`. Every link has one at least."""

    links: np.ndarray
    times: np.ndarray
    dated: bool  # whether they are seconds since 1970, and not the user's own numbers
    weights: np.ndarray | None = None

    @classmethod
    def of(cls, links: np.ndarray, times: np.ndarray, dated: bool, weights: np.ndarray | None = None) -> "Activity":
        """One sort of whole numbers takes a fraction of a lexsort's time. Weights only order the rows that it ties."""
        keys = piecewise(pair_keys, levels_of(times), links)
        order = ascending_order(keys)
        if weights is not None:
            repeats = np.diff(taken(keys, order)) == 0
            tied = np.flatnonzero(np.r_[repeats, False] | np.r_[False, repeats])
            order[tied] = order[tied][np.lexsort((weights[order[tied]], keys[order[tied]]))]
        links, times = taken(links, order).astype(np.int64, copy=False), taken(times, order)
        return cls(links, times, dated, None if weights is None else taken(weights, order))

    def without(self, links: np.ndarray) -> "Activity":
        """Less the rows of the links at these ascending positions, which the graph loses."""
        return self.take(~among(self.links, links), links)

    def take(self, rows: np.ndarray | slice, lost_links: np.ndarray) -> "Activity":
        links, weights = self.links[rows], None if self.weights is None else self.weights[rows]
        lost_before = np.cumsum(np.bincount(lost_links, minlength=links.max(initial=0) + 1))
        return Activity(links - lost_before[links], self.times[rows], self.dated, weights)

    def first_rows(self) -> np.ndarray:
        """For each link, its earliest row; in the memory of `links`."""
        if device.holds(self.links):
            order = order_of(self.links)
            return order[run_starts(self.links[order])[:-1]]
        first = np.full(self.links.max(initial=-1) + 1, len(self.links))
        np.minimum.at(first, self.links, np.arange(len(self.links)))
        return first

    def ages(self) -> np.ndarray:
        """For each row, the share of all rows that came later. By this clock, the unit of time does not matter."""
        return 1 - np.searchsorted(self.times, self.times, "right") / len(self.times)

    def time_at(self, age: float) -> str:
        """As the user would write it. What has not happened has an age above 1."""
        if age > 1 or not len(self.times):
            return "never"
        time = float(self.times[max(round((1 - age) * len(self.times)) - 1, 0)])
        if not self.dated:
            return f"{time:.15g}"
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time)
        return f"{moment:%Y-%m-%d %H:%M:%S} UTC".removesuffix(" 00:00:00 UTC")
