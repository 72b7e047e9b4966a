"""Batches of sources: the one unit of work for threads, GPUs, shards and Dask, sized by their paths."""

from collections.abc import Callable, Generator
from typing import Protocol, TypeVar

import numpy as np

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.notices import Advance, ignore
from dirlp_gpu.parallel import cut, for_each, threaded

Result = TypeVar("Result")

_SMALLEST_BATCH = 2**17  # paths; anything less costs more to hand to a thread than to run
_BATCHES_PER_THREAD = 12


class Work(Protocol):
    """An array with an entry for each node, or whatever can be indexed like one."""

    def __getitem__(self, sources: np.ndarray, /) -> np.ndarray:
        """The paths that each would walk without pruning. That also bounds its number of candidates."""


def _batches(work: np.ndarray, engine: Engine, threads: int, ramp: bool = False) -> list[slice]:
    if len(work) == 1:
        return [slice(0, 1)]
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
