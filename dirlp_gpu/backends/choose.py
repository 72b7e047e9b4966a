"""Which backend runs a job, and why the GPU does not."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, TypeVar

from dirlp_gpu.backends.contract import Engine, Footprint
from dirlp_gpu.backends.costs import Cost
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import BackendError, cause_of
from dirlp_gpu.gpu import card, device
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.numbering import Numbering
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import log

Made = TypeVar("Made")

_USUAL_BUDGET = 2**32  # bytes for a batch, unless the graph itself is larger
_CHECK_BUDGET = 2**24
_AMPLE_SHARE = 0.99  # of the room that was asked for: all of it, but for rounding
_USABLE_SHARE = 0.9  # of the free memory; the rest is lost to rounding and fragments

_checking = threading.Lock()
_started = threading.Event()


@cache
def check_failure() -> Exception | None:
    """Run once in a process, before the device is trusted with a job."""
    from dirlp_gpu.backends.check.run import check
    from dirlp_gpu.backends.cuda.engine import CudaEngine
    from dirlp_gpu.backends.cuda.runtime import limits

    try:
        for shape in dict.fromkeys((limits.SHRUNK, limits.SHIPPED)):
            with device.using():
                check(partial(CudaEngine, budget=_CHECK_BUDGET, shape=shape), on_gpu=True)
    except Exception as error:
        return error
    return None


def why_check_failed() -> str | None:
    if (error := check_failure()) is None:
        return None
    # A compiler's log may open with warnings.
    cause = next((line.strip()[:300] for line in str(error).splitlines() if "error" in line), cause_of(error))
    return f"the GPU failed its self-check ({cause}); run `dirlp doctor` and report what it prints"


def why_no_cuda() -> str | None:
    with _checking:
        reason = card.why_none() or why_check_failed()
        _started.set()
        return reason


def require_backend(resources: Resources) -> None:
    """Fail before any long work if the backend that was asked for cannot run."""
    if resources.backend == "cuda" and (reason := why_no_cuda()):
        raise BackendError(Option("backend", "cuda"), f": {reason}")


@cache
def _say_once(reason: str) -> None:
    log.warning(f"using the CPU: {reason}")


def uses_gpu(resources: Resources, cost: Cost, is_there: bool = False) -> bool:
    """For a job of this cost. Under `auto`, a graph that `is_there` stays on the GPU."""
    require_backend(resources)
    if resources.backend != "auto" or not (is_there or cost.favours_gpu(resources.threads, _started.is_set())):
        return resources.backend == "cuda"
    reason = why_no_cuda()
    if reason and card.cupy_is_installed():
        _say_once(reason)
    return reason is None


class Engines:
    """One graph on each backend that its jobs have needed so far."""

    def __init__(self, graph: Graph, resources: Resources, numbering: Numbering | None = None) -> None:
        """A `numbering` that was found for nearly the same graph saves finding one."""
        self.graph, self.resources, self._numbering = graph, resources, numbering
        self._on_cpu: dict[bool, Engine] = {}  # by whether it has an inner order
        self._on_gpu: dict[Footprint, Engine | None] = {}  # None where the graph does not fit
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Engines, (self.graph, self.resources)

    def numbering(self) -> Numbering:
        """A numbering of the nodes that keeps neighbours close, if that pays for a job on the whole graph."""
        from dirlp_gpu.backends.cpu.runtime.communities import close_numbering

        with self._lock:
            if self._numbering is None:
                self._numbering = close_numbering(self.graph, self.resources.threads)
            return self._numbering

    def uses_gpu(self, cost: Cost) -> bool:
        copies = self.graph.copies
        with device.of(copies.home.out.start):
            return uses_gpu(self.resources, cost, copies.lives_on_device or any(self._on_gpu.values()))

    def set_up(self, cost: Cost, footprint: Footprint, prepare: Callable[[Engine], Made]) -> tuple[Engine, Made]:
        """The engine for a job on the whole graph, and what `prepare` makes on it."""
        if found := self.on_gpu(cost, footprint, prepare):
            return found
        engine = self.on_cpu(renumbered=True)
        return engine, prepare(engine)

    def on_cpu(self, renumbered: bool) -> Engine:
        from dirlp_gpu.backends.cpu.engine import CpuEngine

        numbering = self.numbering() if renumbered else Numbering.unchanged()
        with self._lock:
            if numbering.changes not in self._on_cpu:
                self._on_cpu[numbering.changes] = CpuEngine(self.graph, self.resources, numbering)
            return self._on_cpu[numbering.changes]

    def on_gpu(self, cost: Cost, footprint: Footprint, prepare: Callable[[Engine], Made]) -> tuple[Engine, Made] | None:
        """As `set_up`, or None if the job is for the CPU. Under `auto`, so is one whose graph does not fit the GPU."""
        if not self._on_gpu.get(footprint, True) or not self.uses_gpu(cost):
            return None
        there = self.graph.copies.device_copy
        with device.using(there and there.out.start):
            with suppress(MemoryError):
                engine = self._cuda_engine(footprint)
                return engine, prepare(engine)
            self._on_gpu[footprint] = None
            free = card.room_for(card.in_use().memory_bytes) + self._bytes_there()
        reason = (
            f"the graph does not fit the GPU: it needs {_size(footprint.bytes_for(self.graph))} there and room to work "
            f"in, but {_size(free)} are free"
        )
        if self.resources.backend == "cuda":
            del self._on_gpu[footprint]
            raise BackendError(Option("backend", "cuda"), f": {reason}; free some, or give ", Option("backend", "cpu"))
        self.graph.copies.leave_device()
        _say_once(reason)
        return None

    def _bytes_there(self) -> int:
        """Of the graph's lists, which every footprint includes."""
        there = self.graph.copies.device_copy
        return sum(array.nbytes for array in (*there.out, *there.into)) if there else 0

    def _cuda_engine(self, footprint: Footprint) -> Engine:
        """Half of what the graph leaves free is for a batch, and half for results that wait."""
        from dirlp_gpu.backends.cuda.engine import CudaEngine

        with self._lock:
            if not (engine := self._on_gpu.get(footprint)):
                total = footprint.bytes_for(self.graph)
                needed, usual = total - self._bytes_there(), self.resources.memory or max(_USUAL_BUDGET, total)
                spare = int(_USABLE_SHARE * card.room_for(int((needed + 2 * usual) / _USABLE_SHARE))) - needed
                if spare <= 0:
                    raise MemoryError
                budget, ample = min(usual, spare // 2), spare > _AMPLE_SHARE * 2 * usual
                engine = self._on_gpu[footprint] = CudaEngine(self.graph, self.resources, budget, ample=ample)
            return engine


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"
