"""Running tasks on Dask. Dask schedules and retries them; this only feeds them in and keeps their order."""

import math
import os
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any, TypeVar

from dirlp_gpu.errors import DirlpError, InputError, cause_of
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import log

Result = TypeVar("Result")

_CONNECT_SECONDS = 4
_ASK_EVERY_SECONDS = 1.0  # which workers there are
_MOST_SHARES = 32  # every worker fetches each of them
_QUEUED, _AHEAD = 2, 6  # for each worker thread: unfinished tasks, and tasks whose results are not taken yet


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client for this scheduler, or None without one."""
    if address is None:
        yield None
        return
    if find_spec("distributed") is None:
        raise InputError(Option("scheduler"), " needs Dask; install it with: pip install 'dask[distributed]'")
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers ({cause_of(error)}); check the address, like tcp://host:8786"
        ) from None
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=2)


def check_client(client: Any) -> None:
    if client is not None and not hasattr(client, "nthreads"):
        raise InputError(f"client must be a dask.distributed.Client, not a {type(client).__name__}")


def threads_of(client: Any) -> list[int]:
    """Of each worker; without any, of a single one. A cluster that is lost is reported by `on_workers`."""
    with suppress(CancelledError, OSError):
        return list(client.nthreads().values()) or [1]
    return [1]


def on_workers(
    client: Any,
    task: Callable[..., Result],
    items: Iterable[Any],
    most_threads: int | None = None,
    share: Callable[[tuple[int, int], int], Any] | None = None,
) -> Iterator[Result]:
    """Yield `task(item, threads, *shares)` for each item in order. `threads` is the worker's count, or `most_threads`.

    The task, with its graph, reaches each worker once. Items are drawn only a little ahead of the results, so they
    can carry what earlier results taught. The shares are the results of `share((number, count), threads)`, one from
    each worker. They are inputs of every task, so Dask brings them to a late worker, and makes a lost one again.
    """
    from distributed import KilledWorker

    from dirlp_gpu.jobs.parcel import Parcel
    from dirlp_gpu.jobs.releases import refusal

    parcel: Parcel | None = None
    shares: list[Any] = []
    try:
        if not client.nthreads():
            log.warning("the Dask cluster has no workers yet; waiting for one")
            client.wait_for_workers(1)
        parcel = Parcel(client, {"task": task, "share": share} if share else {"task": task})
        submit, workers = parcel.submit, list(client.nthreads())[:_MOST_SHARES] if share else []
        for number, worker in enumerate(workers):
            shares.append(submit("share", (number, len(workers)), most_threads, [], worker))
        yield from _Feeder(client, lambda item, worker: submit("task", item, most_threads, shares, worker)).results(
            items
        )
    except KilledWorker:
        raise DirlpError(
            "Dask workers keep dying on this job; give them more memory, or lower ", Option("memory")
        ) from None
    except ImportError as error:
        raise DirlpError(
            f"a Dask worker lacks a package ({cause_of(error)}); on each, run `pip install .` in dirlp's folder"
        ) from None
    except (CancelledError, OSError) as error:
        raise DirlpError(
            f"lost the Dask cluster ({cause_of(error)}); run again, with ", Option("work_dir"), " to resume"
        ) from None
    except RuntimeError as error:
        raise refusal(error) or error from None
    finally:
        for future in shares:
            future.release()
        if parcel:
            parcel.release()


class _Feeder:
    """Keeps every worker busy. Left to itself, Dask would put all tasks where the graph already is."""

    def __init__(self, client: Any, submit: Callable[[Any, str], Any]) -> None:
        self._client, self._submit = client, submit
        self._waiting: deque[tuple[Any, str | None]] = deque()  # futures in order, each with its worker
        self._threads: dict[str, int] = {}
        self._asked_at = -math.inf
        self._one_ended = threading.Event()

    def _idlest_worker(self) -> str | None:
        """None if all have enough to do, or too many results wait for an earlier one."""
        if time.monotonic() - self._asked_at > _ASK_EVERY_SECONDS:
            self._threads, self._asked_at = self._client.nthreads() or self._threads, time.monotonic()
        busy = Counter(worker for future, worker in self._waiting if not future.done())
        worker = min(self._threads, key=lambda each: busy[each] / self._threads[each])
        has_room = busy[worker] < _QUEUED * self._threads[worker]
        return worker if has_room and len(self._waiting) < _AHEAD * sum(self._threads.values()) else None

    def _start(self, item: Any, worker: str) -> None:
        future = self._submit(item, worker)
        future.add_done_callback(lambda _: self._one_ended.set())
        self._waiting.append((future, worker))

    def results(self, items: Iterable[Any]) -> Iterator[Any]:
        items = iter(items)
        try:
            while True:
                self._one_ended.clear()
                while (worker := self._idlest_worker()) and (item := next(items, None)) is not None:
                    self._start(item, worker)
                if not self._waiting:
                    return
                oldest, _ = self._waiting[0]
                if oldest.done():
                    result = oldest.result()
                    self._waiting.popleft()
                    oldest.release()
                    yield result
                else:
                    self._one_ended.wait(_ASK_EVERY_SECONDS)
        finally:
            for future, _ in self._waiting:
                future.release()
