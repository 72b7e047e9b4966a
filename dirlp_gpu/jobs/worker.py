"""The part of a job that lives on a Dask worker."""

from collections.abc import Callable
from typing import Any

from distributed import WorkerPlugin, get_worker


class Resident(WorkerPlugin):
    """Holds a task, and whatever it has prepared, for as long as the job runs."""

    def __init__(self, task: Callable[[Any, int], Any]) -> None:
        self.task = task


def run_resident(name: str, item: Any, most_threads: int | None) -> Any:
    worker = get_worker()
    return worker.plugins[name].task(item, most_threads or worker.state.nthreads)
