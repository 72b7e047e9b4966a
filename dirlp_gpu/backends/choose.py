"""Which backend runs a job, and why the GPU does not."""

import threading
from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec
from typing import Any, TypeVar

from dirlp_gpu.backends.contract import Engine, Footprint
from dirlp_gpu.backends.cuda.runtime import card
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import BackendError, cause_of
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.numbering import Numbering
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import log

# Starting CUDA and checking it has a fixed cost, so `auto` leaves to the CPU what that does in a few seconds.
GPU_FROM_PATHS = 500_000_000

Made = TypeVar("Made")

_GRAPH_ALONE = Footprint(per_node=16, per_link=8)
_UNCHANGED = Numbering.unchanged()
_checking = threading.Lock()


def cupy_is_installed() -> bool:
    return find_spec("cupy") is not None


@cache
def why_no_device() -> str | None:
    try:
        from dirlp_gpu.backends.cuda.runtime import device

        return card.why_unfit(device.card(), device.versions())
    except Exception as error:
        if not cupy_is_installed():
            return f"CuPy is missing; install it with: {card.INSTALL}"
        return f"CuPy finds no usable GPU ({cause_of(error)}); check nvidia-smi, and that CuPy matches its CUDA version"


@cache
def check_failure() -> Exception | None:
    """Run once in a process, before the device is trusted with a job."""
    from dirlp_gpu.backends.check import check
    from dirlp_gpu.backends.cuda.engine import CudaEngine
    from dirlp_gpu.backends.cuda.runtime import limits

    try:
        for shape in dict.fromkeys((limits.SHRUNK, limits.SHIPPED)):
            check(partial(CudaEngine, footprint=Footprint(0, 0), shape=shape))
    except Exception as error:
        return error
    return None


def why_check_failed() -> str | None:
    if (error := check_failure()) is None:
        return None
    # A compiler's log may open with warnings.
    cause = next((line.strip()[:300] for line in str(error).splitlines() if "error" in line), cause_of(error))
    return f"the GPU failed its self-check ({cause}); run `dirlp doctor` and report what it prints"


def _why_no_cuda() -> str | None:
    with _checking:
        return why_no_device() or why_check_failed()


def require_backend(resources: Resources) -> None:
    """Fail before any long work if the backend that was asked for cannot run."""
    if resources.backend == "cuda" and (reason := _why_no_cuda()):
        raise BackendError(Option("backend", "cuda"), f": {reason}")


@cache
def _say_once(reason: str) -> None:
    log.warning(f"using the CPU: {reason}")


def uses_gpu(resources: Resources, paths: float) -> bool:
    """`paths` is the size of the job."""
    require_backend(resources)
    if resources.backend != "auto" or paths < GPU_FROM_PATHS:
        return resources.backend == "cuda"
    reason = _why_no_cuda()
    if reason and cupy_is_installed():
        _say_once(reason)
    return reason is None


def open_engine(
    graph: Graph,
    resources: Resources,
    paths: float,
    footprint: Footprint = _GRAPH_ALONE,
    numbering: Numbering = _UNCHANGED,
) -> Engine:
    """Raises a MemoryError if the job is for the GPU, but does not fit."""
    if uses_gpu(resources, paths):
        from dirlp_gpu.backends.cuda.engine import CudaEngine

        return CudaEngine(graph, resources, numbering, footprint)
    from dirlp_gpu.backends.cpu.engine import CpuEngine

    return CpuEngine(graph, resources, numbering)


class Engines:
    """One graph on each backend that its jobs have needed so far."""

    def __init__(self, graph: Graph, resources: Resources, numbering: Numbering | None = None) -> None:
        """A `numbering` that was found for nearly the same graph saves finding one."""
        self.graph, self.resources, self._numbering = graph, resources, numbering
        self._opened: dict[tuple[Footprint | None, bool], Engine] = {}  # the CPU's have no footprint
        self._too_large: set[Footprint] = set()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Engines, (self.graph, self.resources)

    def numbering(self) -> Numbering:
        """One that keeps neighbours close, if that pays for a job on the whole graph."""
        from dirlp_gpu.backends.cpu.runtime.communities import close_numbering

        with self._lock:
            if self._numbering is None:
                self._numbering = close_numbering(self.graph, self.resources.threads)
            return self._numbering

    def set_up(
        self, paths: float, footprint: Footprint, prepare: Callable[[Engine], Made], renumbered: bool
    ) -> tuple[Engine, Made]:
        """The engine for a job of so many paths, and what `prepare` makes on it. A full GPU gives way to the CPU."""
        numbering = self.numbering() if renumbered else _UNCHANGED
        if footprint not in self._too_large and uses_gpu(self.resources, paths):
            try:
                engine = self._engine(paths, footprint, numbering)
                return engine, prepare(engine)
            except MemoryError:
                reason = "the graph does not fit the free memory of the GPU"
            self._opened.pop((footprint, numbering.changes), None)
            if self.resources.backend == "cuda":
                raise BackendError(
                    Option("backend", "cuda"), f": {reason}; free some, or give ", Option("backend", "cpu")
                )
            self._too_large.add(footprint)
            _say_once(reason)
        engine = self._engine(0, None, numbering)
        return engine, prepare(engine)

    def _engine(self, paths: float, footprint: Footprint | None, numbering: Numbering) -> Engine:
        with self._lock:
            if (key := (footprint, numbering.changes)) not in self._opened:
                self._opened[key] = open_engine(self.graph, self.resources, paths, footprint or _GRAPH_ALONE, numbering)
            return self._opened[key]
