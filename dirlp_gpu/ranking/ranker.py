"""A ranking job: what is asked, and running it on one engine."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs, Scorer, Want
from dirlp_gpu.backends.selection import Best
from dirlp_gpu.errors import InputError, whole_number
from dirlp_gpu.graph import MAX_NODES, Graph
from dirlp_gpu.io.values import number_in
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.notices import Advance, ignore
from dirlp_gpu.ranking.batches import each_batch, run_batches, source_work

_DEFAULT_TOP = 100


class Query(NamedTuple):
    """With neither `top` nor `per_source`, every candidate is listed."""

    scoring: Scoring
    top: int | None
    per_source: int | None
    min_score: float

    @classmethod
    def checked(cls, scoring: Scoring, top: int | None, per_source: int | None, all: bool, min_score: Any) -> "Query":
        if (top is not None) + (per_source is not None) + bool(all) > 1:
            raise InputError("--top, --per-source and --all exclude each other; give one of them")
        if per_source is not None:
            per_source = whole_number("--per-source", per_source)
        elif not all:
            top = _DEFAULT_TOP if top is None else whole_number("--top", top)
        floor = 0.0 if min_score is None else number_in(min_score)
        if not np.isfinite(floor):
            raise InputError(f"--min-score must be a finite number, not {min_score!r}")
        return cls(scoring, top, per_source, max(floor, 0.0))

    @property
    def want(self) -> Want:
        quota = min(self.top or self.per_source or MAX_NODES, MAX_NODES)
        return Want(quota, top=min(self.top or 0, 2**62), floor=self.min_score)

    def work(self, graph: Graph) -> np.ndarray:
        # Under a running threshold, most sources of dpat end at their first target.
        return source_work(
            graph,
            self.scoring.method,
            self.scoring.horizon,
            min(self.want.quota, 64 if self.top else MAX_NODES),
        )


def select(
    engine: Engine,
    scorer: Scorer,
    sources: np.ndarray,
    work: np.ndarray,
    want: Want,
    advance: Advance = ignore,
    threads: int | None = None,
) -> Iterator[Pairs]:
    """The wanted pairs of these ascending sources, as they come. With `want.top`, in one unordered piece."""
    if not want.top:
        yield from run_batches(lambda run: scorer.select(sources[run], want), work[sources], engine, advance, threads)
        return
    best = Best(want)
    sources = promising_first(engine.graph, sources)

    def run(batch: slice) -> None:
        best.add(scorer.select(sources[batch], best.want))

    each_batch(run, work[sources], engine, advance, threads, ramp=not want.floor)
    yield best.pairs()


def promising_first(graph: Graph, sources: np.ndarray) -> np.ndarray:
    """Sources of high out-degree tend to hold the best scores, and raise the threshold for all the others.

    Sorting by powers of two keeps neighbouring sources, which share their lists in the cache, together.
    """
    magnitude = np.frexp(graph.out_degree[sources].astype(np.float32))[1]
    return sources[np.argsort(-magnitude.astype(np.int8), kind="stable")]
