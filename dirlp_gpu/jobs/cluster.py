"""Running tasks on Dask. Dask schedules and retries them; this only feeds them in and keeps their order."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any, TypeVar

from dirlp_gpu.errors import DirlpError, InputError, cause_of
from dirlp_gpu.notices import log
from dirlp_gpu.parallel import in_order

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 4
_AHEAD = 3  # tasks in flight for each worker thread


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client for this scheduler, or None without one."""
    if address is None:
        yield None
        return
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask; install it with: pip install 'dirlp-gpu[dask]'")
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
    if client is not None and not hasattr(client, "register_plugin"):
        raise InputError(f"client must be a dask.distributed.Client, not a {type(client).__name__}")


def on_workers(
    client: Any, task: Callable[[Item, int], Result], items: Iterable[Item], most_threads: int | None = None
) -> Iterator[Result]:
    """Yield `task(item, threads)` for each item in order, where `threads` is the worker's count, or `most_threads`.

    The task, with its graph, travels as a worker plugin: once to each worker, also to those that join or restart
    later. Items are drawn only a little ahead of the results, so they can carry what earlier results taught.
    """
    from distributed import KilledWorker

    from dirlp_gpu.jobs.worker import Resident, run_resident

    name = f"dirlp-{uuid.uuid4().hex}"
    try:
        if not client.nthreads():
            log.warning("the Dask cluster has no workers yet; waiting for one")
            client.wait_for_workers(1)
        client.register_plugin(Resident(task), name=name)
        yield from in_order(
            lambda item: client.submit(run_resident, name, item, most_threads, pure=False, retries=2),
            items,
            lambda: _AHEAD * max(sum(client.nthreads().values()), 1),
        )
    except KilledWorker:
        raise DirlpError("Dask workers keep dying on this job; give them more memory, or lower --memory") from None
    except ImportError as error:
        raise DirlpError(f"a Dask worker lacks a package ({cause_of(error)}); install dirlp-gpu on each") from None
    except (CancelledError, OSError) as error:
        raise DirlpError(f"lost the Dask cluster ({cause_of(error)}); run again, with --work-dir to resume") from None
    finally:
        with suppress(Exception):
            if client.status == "running":
                client.unregister_worker_plugin(name)
