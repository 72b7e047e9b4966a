"""Batches of sources: the one unit of work for threads, GPUs, shards and Dask, sized by their paths."""

from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.graph import Graph
from dirlp_gpu.methods.table import Method
from dirlp_gpu.notices import Advance, ignore
from dirlp_gpu.parallel import cut, for_each, threaded

Result = TypeVar("Result")

_SMALLEST_BATCH = 2**17  # paths; anything less costs more to hand to a thread than to run
_BATCHES_PER_THREAD = 12


def source_work(graph: Graph, method: Method, horizon: int, quota: int = 0) -> np.ndarray:
    """For each source, the paths it would walk without pruning: 0 where it has no candidates.

    That also bounds its number of candidates. `quota` is how many of them are wanted, at most.
    """
    if method.terms == "degrees":
        return graph.out_degree + min(quota, graph.node_count) * (graph.out_degree > 0)
    if method.terms == "model":
        return undirected_work(graph)
    walks = work = graph.out.sum_of(graph.out_degree)
    # No round relaxes a link twice, and later rounds are taken to be like the ninth.
    for _ in range(min(horizon, 9) - 2 if method.uses_horizon else 0):
        walks = np.minimum(graph.out.sum_of(walks), graph.link_count)
        work = work + walks
    return work


def undirected_work(graph: Graph) -> np.ndarray:
    """The work of `stack`: paths in any direction, and the trees, which take as long as 500 paths for each pair."""
    paths = graph.out.sum_of(graph.degree) + graph.into.sum_of(graph.degree)
    return paths + 500 * np.minimum(paths, 15 + 6 * graph.out_degree)


def _batches(work: np.ndarray, engine: Engine, threads: int, ramp: bool = False) -> list[slice]:
    size: float = engine.batch_paths
    if threads > 1:
        size = min(size, max(work.sum() / (_BATCHES_PER_THREAD * threads), _SMALLEST_BATCH))
    return cut(work, size, min(size, _SMALLEST_BATCH) if ramp else None)


def run_batches(
    function: Callable[[slice], Result],
    work: np.ndarray,
    engine: Engine,
    advance: Advance = ignore,
    threads: int | None = None,
) -> Generator[Result, None, None]:
    """Call `function` on even runs of the items whose `work` is given, and yield the results in order."""
    threads = threads or engine.threads
    runs = _batches(work, engine, threads)
    for run, result in zip(runs, threaded(function, runs, min(threads, max(len(runs), 1))), strict=True):
        advance(float(work[run].sum()))
        yield result


def each_batch(
    function: Callable[[slice], None],
    work: np.ndarray,
    engine: Engine,
    advance: Advance,
    threads: int | None = None,
    ramp: bool = False,
) -> None:
    """The same where order does not matter. With `ramp` the first runs are small, to find a threshold early."""
    threads = threads or engine.threads
    for_each(function, _batches(work, engine, threads, ramp), threads, lambda run: advance(float(work[run].sum())))
