"""Which backend runs a job, and why the GPU does not."""

import threading
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.errors import BackendError, cause_of
from dirlp_gpu.graph import Graph
from dirlp_gpu.notices import log
from dirlp_gpu.resources import Resources

# Starting CUDA and checking it has a fixed cost, so `auto` leaves to the CPU what that does in a few seconds.
GPU_FROM_PATHS = 500_000_000

_INSTALL = "install it with: pip install 'dirlp-gpu[cuda12]' (or cuda13, as nvidia-smi shows)"
_checking = threading.Lock()


def cupy_is_installed() -> bool:
    return find_spec("cupy") is not None


@cache
def why_no_device() -> str | None:
    try:
        from dirlp_gpu.backends.cuda import device

        device.describe()
    except Exception as error:
        if not cupy_is_installed():
            return f"CuPy is missing; {_INSTALL}"
        return f"CuPy finds no usable GPU ({cause_of(error)}); check nvidia-smi, and that CuPy matches its CUDA version"
    return None


@cache
def why_check_failed() -> str | None:
    """Run once in a process, before the device is trusted with a job."""
    from dirlp_gpu.backends.check import check
    from dirlp_gpu.backends.cuda import launch
    from dirlp_gpu.backends.cuda.engine import CudaEngine

    try:
        for limits in dict.fromkeys((launch.SHRUNK, launch.SHIPPED)):
            check(partial(CudaEngine, resources=Resources.checked(), limits=limits))
    except Exception as error:
        return f"the GPU failed its self-check ({cause_of(error)}); run `dirlp doctor` and report what it prints"
    return None


def _why_no_cuda() -> str | None:
    with _checking:
        return why_no_device() or why_check_failed()


def require_backend(resources: Resources) -> None:
    """Fail before any long work if the backend that was asked for cannot run."""
    if resources.backend == "cuda" and (reason := _why_no_cuda()):
        raise BackendError(f"--backend cuda: {reason}")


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


def open_engine(graph: Graph, resources: Resources, paths: float) -> Engine:
    if uses_gpu(resources, paths):
        from dirlp_gpu.backends.cuda.engine import CudaEngine

        try:
            return CudaEngine(graph, resources)
        except MemoryError as error:
            if resources.backend == "cuda":
                raise BackendError(f"--backend cuda: {error}; free some, or give --backend cpu") from None
            _say_once(str(error))
    from dirlp_gpu.backends.cpu.engine import CpuEngine

    return CpuEngine(graph, resources)


class Engines:
    """One graph on each backend that its jobs have needed so far."""

    def __init__(self, graph: Graph, resources: Resources) -> None:
        self.graph, self.resources = graph, resources
        self._opened: dict[bool, Engine] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Engines, (self.graph, self.resources)

    def for_job(self, paths: float) -> Engine:
        on_gpu = uses_gpu(self.resources, paths)
        with self._lock:
            if on_gpu not in self._opened:
                self._opened[on_gpu] = open_engine(self.graph, self.resources, paths)
            return self._opened[on_gpu]
