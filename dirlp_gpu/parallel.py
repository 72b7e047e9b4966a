"""Cutting work into even batches, and running them side by side."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")


def cut(work: np.ndarray, size: float, first: float | None = None) -> list[slice]:
    """Consecutive runs of items that hold about `size` of work each; a larger item ends its run.

    With `first`, the runs start that small and double until they reach `size`.
    """
    done = np.cumsum(work)
    if len(done) == 0:
        return []
    ramp = np.cumsum(first * 2.0 ** np.arange(np.log2(size / first))) if first else np.zeros(0)
    marks = np.concatenate([ramp, np.arange(ramp.max(initial=0) + size, done[-1], size)])
    ends = np.minimum(np.searchsorted(done, marks.astype(done.dtype)) + 1, len(done))
    stops = sorted({*ends.tolist(), len(done)})
    return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]


def in_order(
    submit: Callable[[Item], Any], items: Iterable[Item], ahead: Callable[[], int]
) -> Generator[Any, None, None]:
    """The results of futures in the order of their items, with at most `ahead()` of them outstanding."""
    waiting: deque[Any] = deque()
    try:
        for item in items:
            waiting.append(submit(item))
            if len(waiting) >= ahead():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def threaded(function: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Generator[Result, None, None]:
    """`map` on a pool of threads. The pool lives for this call alone, so a later fork inherits none."""
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="dirlp")
    try:
        yield from in_order(lambda item: pool.submit(function, item), items, lambda: 4 * threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def for_each(function: Callable[[Item], Any], items: Sequence[Item], threads: int, done: Callable[[Item], Any]) -> None:
    """Call `function` on every item, in no fixed order, and `done` on the calling thread for each that is finished.

    That thread works too, and nobody waits for a result: a step of milliseconds could not afford a pool's hand-overs.
    """
    waiting, finished = deque(items), deque[Item]()
    errors: list[BaseException] = []

    def work(report: bool) -> None:
        while not errors:
            try:
                item = waiting.popleft()
            except IndexError:
                return
            try:
                function(item)
                finished.append(item)
                while report and finished:
                    done(finished.popleft())
            except BaseException as error:
                errors.append(error)

    helpers = [threading.Thread(target=work, args=(False,)) for _ in range(min(threads, len(items)) - 1)]
    try:
        for helper in helpers:
            helper.start()
        work(report=True)
        for helper in helpers:
            if not errors:
                helper.join()
    finally:
        waiting.clear()
    if errors:
        raise errors[0]
    for item in finished:
        done(item)
