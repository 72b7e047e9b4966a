"""Parts: runs of sources with equal work, cut by the graph and the query alone, so any machine cuts the same."""

import math
import threading
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.contract import Engine, Pairs, Selector, Want
from dirlp_gpu.backends.formulas import Formula
from dirlp_gpu.backends.selection import Best, turned
from dirlp_gpu.backends.shared_weighing import Share, SharedWeighing
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.reasons import Reasoner
from dirlp_gpu.ranking.by_target import select_by_target
from dirlp_gpu.ranking.ranker import select
from dirlp_gpu.ranking.search import Search
from dirlp_gpu.support.parallel import cores, cut

_SMALL_PART, _LARGE_PART = 2**12, 2**26  # paths
_USUAL_PARTS, _MOST_PARTS = 128, 2**14
_LISTED_PART = 2**22  # paths, where each may become a row that must be held
_LARGE_TASK = 4 * _LARGE_PART


class Part(NamedTuple):
    """The sources from `first` up to `stop`, and what is wanted of them by now."""

    first: int
    stop: int
    want: Want


def plan(work: np.ndarray, query: Query, shards: int) -> list[int]:
    """The node numbers at which parts begin, and the number of nodes. Part p belongs to shard p mod `shards`."""
    total = max(float(work.sum()), 1)
    count = max(
        min(total / _SMALL_PART, _USUAL_PARTS), min(total / _LARGE_PART, _MOST_PARTS), 16 * shards * (shards > 1)
    )
    if not (query.top or query.per_source or query.per_target):
        count = max(count, total / _LISTED_PART)
    count = np.ceil(count / shards) * shards
    return [0, *(run.stop for run in cut(work.astype(float), total / count * (1 + 1e-12)))]


def most_parts_in_a_task(paths: float, cuts: list[int], query: Query) -> int:
    """For a job of so many paths. A task's work is lost with its worker, and its rows are held all at once."""
    count, nodes = max(len(cuts) - 1, 1), cuts[-1]
    part_paths = paths / count
    part_rows = min(part_paths, query.want.top or query.want.quota * nodes / count)
    return max(int(min(_LARGE_TASK / max(part_paths, 1), _LISTED_PART / max(part_rows, 1))), 1)


def in_tasks(numbers: Sequence[int], most: int, threads: int) -> Iterator[Sequence[int]]:
    """Each task costs Dask some 20 ms, so it holds several parts.

    None holds more than a third of what is left for a thread. So they shrink, and the threads end together.
    """
    first = 0
    while first < len(numbers):
        size = min(math.ceil((len(numbers) - first) / (3 * threads)), most)
        yield numbers[first : first + size]
        first += size


class PartRunner:
    """Runs parts, each on one thread. It is pickled unprepared, and prepares itself where it is first called."""

    def __init__(self, fitted: Fitted, query: Query, on_worker: bool = False) -> None:
        self._asked, self._on_worker = (fitted, query), on_worker
        self._fitted, self._query = fitted.as_searched(query)
        self._prepared: tuple[Engine, Selector, Search] | None = None
        self._weighing: SharedWeighing | None = None
        self._reasoner: Reasoner | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return PartRunner, (*self._asked, True)

    @cached_property
    def _search(self) -> Search:
        return self._fitted.search(self._query)

    def _uses_gpu(self) -> bool:
        return self._fitted.engines.uses_gpu(self._fitted.cost(self._search.total))

    def _with_threads(self, threads: int) -> Fitted:
        fitted = self._fitted
        # dask-cuda gives a GPU one thread, which would leave the host's share of the work one core.
        if self._on_worker and self._uses_gpu():
            threads = max(threads, cores())
        if threads == fitted.resources.threads:
            return fitted
        return Fitted(
            Engines(fitted.graph, fitted.resources._replace(threads=threads)),
            fitted.scoring,
            fitted.model,
            fitted.changes,
        )

    def _shared_weighing(self, threads: int) -> SharedWeighing | None:
        """A GPU weighs all the links itself."""
        if self._weighing is None and not self._uses_gpu():
            fitted = self._with_threads(threads)
            self._weighing = SharedWeighing(fitted.engines, cast(Formula, fitted.method), fitted.horizon)
        return self._weighing

    def share(self, place: tuple[int, int], threads: int) -> Share | None:
        """`place` is the number of the share, and how many there are."""
        with self._lock:
            weighing = self._shared_weighing(threads)
            return weighing.share(*place) if weighing else None

    def prepare(self, threads: int, shares: Sequence[Share | None] = ()) -> tuple[Engine, Selector, Search]:
        with self._lock:
            if self._prepared is None:
                if shares and (weighing := self._shared_weighing(threads)):
                    engine, scorer = weighing.prepared(shares)
                else:
                    engine, scorer = self._with_threads(threads).prepared(self._search.total)
                if self._query.reasons:
                    self._reasoner = self._fitted.method.reasoner(engine.graph, lambda: (engine, scorer))
                self._prepared = engine, self._search.selector(scorer), self._search
            return self._prepared

    def __call__(self, part: Part, threads: int) -> Pairs:
        engine, selector, search = self.prepare(threads)
        first, stop = np.searchsorted(search.sources, np.array([part.first, part.stop], np.uint32))
        (fitted, query), sources = self._asked, search.sources[first:stop]
        if fitted is not self._fitted:
            pairs = turned(
                Pairs.joined(list(select(engine, selector, sources, search.work, self._query.want, threads=1)))
            )
            return fitted.with_reasons(pairs) if query.reasons else pairs
        if query.per_target:
            pairs = select_by_target(engine, selector, sources, search.work, part.want, query.per_target, threads=1)
        else:
            pairs = Pairs.joined(list(select(engine, selector, sources, search.work, part.want, threads=1)))
        return self._reasoner(pairs, threads=1) if self._reasoner else pairs

    def several(self, parts: list[Part], threads: int, *shares: Share | None) -> list[Pairs]:
        """Under an overall top, each part starts from the threshold of those before it."""
        self.prepare(threads, shares)
        best, results = Best(parts[-1].want), []
        for part in parts:
            results.append(self(part._replace(want=best.want), threads))
            if part.want.top:
                best.add(results[-1])
        return results
