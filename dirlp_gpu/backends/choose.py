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
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import log

# Starting CUDA and checking it has a fixed cost, so `auto` leaves to the CPU what that does in a few seconds.
GPU_FROM_PATHS = 500_000_000

Made = TypeVar("Made")

_GRAPH_ALONE = Footprint(per_node=16, per_link=8)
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
            check(partial(CudaEngine, resources=Resources.checked(), footprint=Footprint(0, 0), shape=shape))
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


def open_engine(graph: Graph, resources: Resources, paths: float, footprint: Footprint = _GRAPH_ALONE) -> Engine:
    """Raises a MemoryError if the job is for the GPU, but does not fit."""
    if uses_gpu(resources, paths):
        from dirlp_gpu.backends.cuda.engine import CudaEngine

        return CudaEngine(graph, resources, footprint)
    from dirlp_gpu.backends.cpu.engine import CpuEngine

    return CpuEngine(graph, resources)


class Engines:
    """One graph on each backend that its jobs have needed so far."""

    def __init__(self, graph: Graph, resources: Resources) -> None:
        self.graph, self.resources = graph, resources
        self._opened: dict[Footprint | None, Engine] = {}  # the CPU's is under None
        self._too_large: set[Footprint] = set()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Engines, (self.graph, self.resources)

    def set_up(self, paths: float, footprint: Footprint, prepare: Callable[[Engine], Made]) -> tuple[Engine, Made]:
        """The engine for a job of so many paths, and what `prepare` makes on it. A full GPU gives way to the CPU."""
        if footprint not in self._too_large and uses_gpu(self.resources, paths):
            try:
                engine = self._engine(paths, footprint)
                return engine, prepare(engine)
            except MemoryError:
                reason = "the graph does not fit the free memory of the GPU"
            self._opened.pop(footprint, None)
            if self.resources.backend == "cuda":
                raise BackendError(
                    Option("backend", "cuda"), f": {reason}; free some, or give ", Option("backend", "cpu")
                )
            self._too_large.add(footprint)
            _say_once(reason)
        engine = self._engine(0, None)
        return engine, prepare(engine)

    def _engine(self, paths: float, footprint: Footprint | None) -> Engine:
        with self._lock:
            if footprint not in self._opened:
                self._opened[footprint] = open_engine(self.graph, self.resources, paths, footprint or _GRAPH_ALONE)
            return self._opened[footprint]
