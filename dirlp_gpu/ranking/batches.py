"""Batches of sources: the one unit of work for threads, GPUs, shards and Dask, sized by their paths."""

from collections.abc import Callable, Generator
from typing import Protocol, TypeVar

import numpy as np

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.gpu import device
from dirlp_gpu.support.notices import Advance, ignore
from dirlp_gpu.support.parallel import cut, for_each, piecewise, threaded

Result = TypeVar("Result")

_SMALL_BATCH = 2**17  # paths; below it the Python around a batch counts, but is still better than an idle thread
_LEAST_FOR_A_THREAD = 2**15
_WAITING_ROWS = 2**22  # 67 MB
_BATCHES_PER_THREAD, _FINER_AT_THE_END = 12, 8
_PATHS_PER_ROW_ON_GPU = 1024


class Work(Protocol):
    """An array with an entry for each node, or whatever can be indexed like one."""

    def __getitem__(self, sources: np.ndarray, /) -> np.ndarray:
        """The paths that each would walk without pruning. That also bounds its number of candidates."""


def _batch_size(work: np.ndarray, engine: Engine, threads: int) -> float:
    if threads == 1:
        return engine.batch_paths
    share = work.sum() / threads
    smallest = min(max(share / 2, _LEAST_FOR_A_THREAD), _SMALL_BATCH)
    return min(engine.batch_paths, max(share / _BATCHES_PER_THREAD, smallest))


def _finer_at_the_end(runs: list[slice], load: np.ndarray, size: float, threads: int) -> list[slice]:
    """The last runs cut again, so that the threads end together."""
    if not (1 < threads < len(runs) and size > _FINER_AT_THE_END * _SMALL_BATCH):
        return runs
    first = runs[-threads - 1].start
    last_runs = cut(load[first:], size / _FINER_AT_THE_END)
    return [*runs[: -threads - 1], *(slice(first + run.start, first + run.stop) for run in last_runs)]


def run_batches(
    function: Callable[[slice], Result],
    work: np.ndarray,
    engine: Engine,
    advance: Advance = ignore,
    threads: int | None = None,
    rows: np.ndarray | None = None,
) -> Generator[Result, None, None]:
    """Call `function` on even runs of the items whose `work` is given, and yield the results in order.

    `rows` is the most that each item can add to its result. It bounds what waits for a slow reader.
    """
    threads = threads or engine.threads
    size, load, ahead = _batch_size(work, engine, threads), work, 4 * threads
    if device.holds(work):  # one batch at a time, whose rows stay there
        load = work if rows is None else np.maximum(work, rows * _PATHS_PER_ROW_ON_GPU)
    elif rows is not None and rows.sum() > _WAITING_ROWS:
        rows_each = max(_WAITING_ROWS // ahead, _SMALL_BATCH)
        load = piecewise(lambda paths, rows: np.maximum(paths, rows * (size / rows_each)), work, rows)
        ahead = max(_WAITING_ROWS // rows_each, threads + 1)
    runs = _finer_at_the_end(cut(load, size), load, size, threads)
    for run, result in zip(runs, threaded(function, runs, min(threads, max(len(runs), 1)), ahead), strict=True):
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
    size = _batch_size(work, engine, threads)
    for_each(
        function,
        cut(work, size, min(size, _SMALL_BATCH) if ramp else None),
        threads,
        lambda run: advance(float(work[run].sum())),
    )
