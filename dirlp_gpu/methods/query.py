"""What a ranking is asked for, in node numbers."""

import math
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Filter, Want
from dirlp_gpu.errors import InputError, whole_number
from dirlp_gpu.graph.adjacency import distinct, spans
from dirlp_gpu.graph.graph import MAX_NODES
from dirlp_gpu.io.values import number_in
from dirlp_gpu.support.messages import Option

_DEFAULT_TOP = 100


class Query(NamedTuple):
    """With neither `top` nor `per_source`, every candidate is listed. Without `sources`, all nodes are."""

    top: int | None
    per_source: int | None
    min_score: float
    sources: np.ndarray | None = None  # ascending
    filter: Filter = Filter()
    reasons: bool = False

    @classmethod
    def checked(
        cls, top: int | None, per_source: int | None, all: bool, min_score: Any, reasons: bool = False
    ) -> "Query":
        if (top is not None) + (per_source is not None) + bool(all) > 1:
            raise InputError(
                Option("top"),
                ", ",
                Option("per_source"),
                " and ",
                Option("all", True),
                " exclude each other; give one of them",
            )
        if per_source is not None:
            per_source = whole_number("per_source", per_source)
        elif not all:
            top = _DEFAULT_TOP if top is None else whole_number("top", top)
        floor = 0.0 if min_score is None else number_in(min_score)
        if not math.isfinite(floor):
            raise InputError(Option("min_score"), f" must be a finite number, not {min_score!r}")
        return cls(top, per_source, max(floor, 0.0), reasons=bool(reasons))

    def less(self, never: np.ndarray) -> "Query":
        """With these ascending pair keys excluded too. A few sources take only their own."""
        if self.sources is not None and len(never):
            first, stop = (np.searchsorted(never, self.sources.astype(np.int64) + more << 32) for more in (0, 1))
            never = never[spans(first, stop - first)]
        if not len(never):
            return self
        return self._replace(filter=self.filter._replace(excluded=distinct(np.r_[self.filter.excluded, never])))

    @property
    def want(self) -> Want:
        quota = min(self.top or self.per_source or MAX_NODES, MAX_NODES)
        return Want(
            quota, top=min(self.top or 0, 2**62), floor=self.min_score, fill=min(self.per_source or 0, MAX_NODES)
        )
