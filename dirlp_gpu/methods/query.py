"""What a ranking is asked for, in node numbers."""

import math
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Filter, Want
from dirlp_gpu.errors import InputError, whole_number
from dirlp_gpu.graph.adjacency import distinct, reversed_keys, rows_of_keys
from dirlp_gpu.graph.graph import MAX_NODES
from dirlp_gpu.io.values import number_in
from dirlp_gpu.support.messages import Option, joined

_DEFAULT_TOP = 100


class Query(NamedTuple):
    """Without `top`, `per_source` or `per_target`, every candidate is listed. Without `sources`, all nodes are."""

    top: int | None
    per_source: int | None
    min_score: float
    sources: np.ndarray | None = None  # ascending
    filter: Filter = Filter()
    reasons: bool = False
    per_target: int | None = None
    candidates: np.ndarray | None = None  # ascending pair keys: the only pairs to look at

    @classmethod
    def checked(
        cls,
        top: int | None,
        per_source: int | None,
        all: bool,
        min_score: Any,
        reasons: bool = False,
        per_target: int | None = None,
    ) -> "Query":
        asked = {"top": top, "per_source": per_source, "per_target": per_target, "all": all or None}
        given = {name: value for name, value in asked.items() if value is not None} or {"top": _DEFAULT_TOP}
        if len(given) > 1:
            raise InputError(joined(" and ", map(Option, given)), " exclude each other; give one of them")
        top, per_source, per_target = (
            whole_number(name, given[name]) if name in given else None for name in [*asked][:3]
        )
        floor = 0.0 if min_score is None else number_in(min_score)
        if not math.isfinite(floor):
            raise InputError(Option("min_score"), f" must be a finite number, not {min_score!r}")
        return cls(top, per_source, max(floor, 0.0), reasons=bool(reasons), per_target=per_target)

    def less(self, never: np.ndarray) -> "Query":
        """With these ascending pair keys excluded too. A few sources take only their own."""
        never = never[rows_of_keys(never, self.sources)] if self.sources is not None and len(never) else never
        if not len(never):
            return self
        return self._replace(filter=self.filter._replace(excluded=distinct(np.r_[self.filter.excluded, never])))

    def turned(self) -> "Query":
        """Of a query for each target's sources: the same for each source's targets in the reversed graph."""
        filter = Filter(self.sources, np.sort(reversed_keys(self.filter.excluded)))
        return Query(None, self.per_target, self.min_score, self.filter.targets, filter)

    @property
    def want(self) -> Want:
        quota = min(self.top or self.per_source or MAX_NODES, MAX_NODES)
        return Want(
            quota, top=min(self.top or 0, 2**62), floor=self.min_score, fill=min(self.per_source or 0, MAX_NODES)
        )
