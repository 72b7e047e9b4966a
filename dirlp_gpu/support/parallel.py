"""Cutting work into even batches, and running them side by side."""

import threading
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

Item = TypeVar("Item")
Result = TypeVar("Result")

PIECE = 2**17  # entries of an array that a thread takes at once, so that what it makes on the way stays in the cache

_allowed: ContextVar[int | None] = ContextVar("threads", default=None)


def cores() -> int:
    """The threads for a step that is given no number of them: the job's, or outside a job as many as Arrow takes."""
    return _allowed.get() or pa.cpu_count()


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """Set `cores` for this block, and for the threads that it starts here."""
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


def cut(work: np.ndarray, size: float, first: float | None = None) -> list[slice]:
    """Consecutive runs of items that hold about `size` of work each; a larger item ends its run.

    With `first`, the runs start that small and double until they reach `size`. Without, `work` may be on a GPU.
    """
    if len(work) < 2:
        return [slice(0, 1)] * len(work)
    done = running_totals(work)
    ramp = np.cumsum(first * 2.0 ** np.arange(np.log2(size / first))) if first else np.zeros(0)
    marks = np.arange(float(ramp.max(initial=0) + size), float(done[-1]), float(size), like=done)
    marks = np.concatenate([ramp, marks]) if first else marks
    ends = np.minimum(np.searchsorted(done, marks.astype(done.dtype)) + 1, len(done))
    stops = sorted({*ends.tolist(), len(done)})
    return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]


def threaded(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    ahead: int | None = None,
    wait: bool = False,
) -> Generator[Result, None, None]:
    """`map` on a pool of threads, at most `ahead` items ahead of the reader.

    The pool lives for this call alone, so a later fork inherits none. After an error, the calls that are under way
    go on unless it is to `wait` for them.
    """
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads, "dirlp")
    waiting: deque[Future[Result]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(copy_context().run, function, item))
            if len(waiting) >= (ahead or 4 * threads):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(wait=wait, cancel_futures=True)


def for_each(
    function: Callable[[Item], Any],
    items: Sequence[Item],
    threads: int,
    done: Callable[[Item], Any] = lambda item: None,
) -> None:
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

    helpers = [
        threading.Thread(target=copy_context().run, args=(work, False)) for _ in range(min(threads, len(items)) - 1)
    ]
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


def side_by_side(tasks: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
    """The results of the tasks, in their order."""
    results: list[Any] = [None] * len(tasks)

    def run(place: int) -> None:
        results[place] = tasks[place]()

    for_each(run, range(len(tasks)), threads)
    return results


def mapped(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`map` on all `cores`."""
    if len(items) < 2:
        return list(map(function, items))
    return side_by_side([partial(function, item) for item in items], cores())


def pieces_of(count: int, size: int = PIECE) -> list[slice]:
    """Slices of at most `size` that cover `count` entries. There is always at least one."""
    return pieces_in(slice(0, count), size)


def pieces_in(run: slice, size: int = PIECE) -> list[slice]:
    """The same for the entries of a run."""
    return [slice(first, min(first + size, run.stop)) for first in range(run.start, max(run.stop, run.start + 1), size)]


def joined(parts: Sequence[np.ndarray], dtype: Any, table: np.ndarray | None = None) -> np.ndarray:
    """As `np.concatenate`, on all `cores`. With a `table`, the parts hold valid places in it, and give its values."""
    ends = list(accumulate(map(len, parts), initial=0))
    if parts and ends[-1] <= PIECE:
        return np.concatenate(parts, dtype=dtype) if table is None else table.take(np.concatenate(parts))
    whole = np.empty(ends[-1], dtype)

    def fill(piece: slice) -> None:
        for number in range(max(bisect_right(ends, piece.start) - 1, 0), bisect_left(ends, piece.stop)):
            first, stop = max(piece.start, ends[number]), min(piece.stop, ends[number + 1])
            part = parts[number][first - ends[number] : stop - ends[number]]
            if table is None:
                whole[first:stop] = part
            else:
                table.take(part, out=whole[first:stop], mode="clip")

    mapped(fill, pieces_of(len(whole), 4 * PIECE))
    return whole


def taken(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The rows of `values` at these valid places, on all `cores`."""
    if places.size <= PIECE:
        return values.take(places, axis=0)
    found = np.empty(places.shape + values.shape[1:], values.dtype)
    mapped(lambda piece: values.take(places[piece], 0, found[piece], "clip"), pieces_of(len(places)))
    return found


def put(values: np.ndarray, places: np.ndarray, new: np.ndarray) -> None:
    """`values[places] = new` for distinct places, on all `cores`. `np.put` would keep the other threads waiting."""
    mapped(lambda piece: values.__setitem__(places[piece], new[piece]), pieces_of(len(places), PIECE // 2))


def piecewise(function: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """A function that takes each entry of the arrays by itself, on all `cores`. The arrays may be on a GPU."""
    if not _is_worth_sharing(arrays[0]):
        return function(*arrays)
    found = np.empty(len(arrays[0]), function(*(each[:0] for each in arrays)).dtype)
    mapped(lambda piece: np.copyto(found[piece], function(*(each[piece] for each in arrays))), pieces_of(len(found)))
    return found


def running_totals(values: np.ndarray) -> np.ndarray:
    """As `np.cumsum`, on all `cores`, but floats may round otherwise. The values may be on a GPU."""
    if not _is_worth_sharing(values):
        return np.cumsum(values)
    pieces = pieces_of(len(values))
    before = np.cumsum([values[:0].sum(), *mapped(lambda piece: values[piece].sum(), pieces)])
    totals = np.empty(len(values), before.dtype)
    mapped(lambda piece: np.add(np.cumsum(values[piece]), before[piece.start // PIECE], out=totals[piece]), pieces)
    return totals


def _is_worth_sharing(values: np.ndarray) -> bool:
    return isinstance(values, np.ndarray) and len(values) > 4 * PIECE


def meanwhile(task: Callable[[], Result]) -> Callable[[], Result]:
    """Start a task on a thread of its own. The function returned waits for its result."""
    pool = ThreadPoolExecutor(1, "dirlp")
    future = pool.submit(copy_context().run, task)
    pool.shutdown(wait=False)
    return future.result


def one_behind(function: Callable[[Item], Any], items: Iterable[Item], threads: int) -> None:
    """Call `function` on the items in order. Given a second thread, it has each while the next is being made."""
    if threads == 1:
        for item in items:
            function(item)
        return
    with ThreadPoolExecutor(1, "dirlp") as pool:
        call = pool.submit(lambda: None)
        for item in items:
            call.result()
            call = pool.submit(copy_context().run, function, item)
        call.result()
