"""Parts: runs of sources with equal work, cut by the graph and the query alone, so any machine cuts the same."""

import threading
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.choose import open_engine
from dirlp_gpu.backends.contract import Engine, Pairs, Scorer, Want
from dirlp_gpu.graph import Graph
from dirlp_gpu.methods.scoring import make_scorer
from dirlp_gpu.parallel import cut
from dirlp_gpu.ranking.ranker import Query, select
from dirlp_gpu.resources import Resources

if TYPE_CHECKING:
    from dirlp_gpu.methods.stack.model import Model

_SMALL_PART, _LARGE_PART = 2**12, 2**26  # paths
_USUAL_PARTS, _MOST_PARTS = 128, 2**14
_LISTED_PART = 2**22  # paths, where each may become a row that must be held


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
    if not query.top and not query.per_source:
        count = max(count, total / _LISTED_PART)
    count = np.ceil(count / shards) * shards
    return [0, *(run.stop for run in cut(work.astype(float), total / count * (1 + 1e-12)))]


class PartRunner:
    """Runs parts, each on one thread. It is pickled unprepared, and prepares itself where it is first called."""

    def __init__(
        self, graph: Graph, query: Query, work: np.ndarray, resources: Resources, model: "Model | None"
    ) -> None:
        """`work` is 0 for the nodes that are not among the sources."""
        self._given = graph, query, work, resources, model
        self._prepared: tuple[Engine, Scorer] | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return PartRunner, self._given

    def prepare(self, threads: int) -> tuple[Engine, Scorer]:
        graph, query, work, resources, model = self._given
        with self._lock:
            if self._prepared is None:
                engine = open_engine(graph, resources._replace(threads=threads), float(work.sum()))
                self._prepared = engine, make_scorer(engine, query.scoring, model)
            return self._prepared

    def __call__(self, part: Part, threads: int) -> Pairs:
        work = self._given[2]
        sources = (part.first + np.flatnonzero(work[part.first : part.stop])).astype(np.uint32)
        return Pairs.joined(list(select(*self.prepare(threads), sources, work, part.want, threads=1)))
