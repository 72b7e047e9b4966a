"""Where machine code is kept between runs. A bad cache costs a recompile, and nothing else."""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.serialize import dumps

from dirlp_gpu.support.build import PACKAGE, digest_of

_DIGEST_BYTES = 32


def _roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "dirlp")
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "dirlp"
    with suppress(OSError, AttributeError):
        # Cached code is executed, so a folder in a shared place must be ours alone.
        shared = Path(tempfile.gettempdir(), f"dirlp-{os.getuid()}")
        shared.mkdir(0o700, exist_ok=True)
        status = shared.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield shared


def _machine() -> str:
    """All that the code depends on, but for its source. Machines that share a home folder must not share code."""
    processor = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES
    with suppress(RuntimeError):  # on some systems, LLVM cannot tell
        features = llvm.get_host_cpu_features().flatten() if features is None else features
    rest = repr((features, llvm.get_process_triple(), numba.__version__, sys.version_info[:2]))
    return f"{processor}-{hashlib.sha256(rest.encode()).hexdigest()[:8]}"


@cache
def folder() -> Path | None:
    """A writable folder named after the machine and all the kernels' source. Numba watches one file per function."""
    backends, numerics = PACKAGE / "backends", (PACKAGE / "numerics").rglob("*.py")
    records = [PACKAGE / "graph" / name for name in ("adjacency.py", "numbering.py")]
    relations = [PACKAGE / "relations" / f"{name}.py" for name in ("facts", "walking", "mining", "survey", "features")]
    source = digest_of([*(backends / "cpu").rglob("*.py"), *backends.glob("*.py"), *numerics, *records, *relations])
    for root in _roots():
        with suppress(OSError):
            (place := root / f"{source}-{_machine()}").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
            return place
    return None


class CodeFiles:
    """One function's compiled versions, each in a file that is named after its key and ends in a checksum.

    Numba would number them through an index. Two processes can then take the same number for different code.
    """

    def __init__(self, place: Path, function: str) -> None:
        self._place, self._function = place, function

    def _path(self, key: Any) -> Path:
        return self._place / f"{self._function}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"

    def load(self, key: Any) -> Any:
        stored = self._path(key).read_bytes()
        code, digest = stored[:-_DIGEST_BYTES], stored[-_DIGEST_BYTES:]
        return pickle.loads(code) if hashlib.sha256(code).digest() == digest else None

    def save(self, key: Any, compiled: Any) -> None:
        """A reader that comes too early finds no right checksum, so the file need not be renamed."""
        code = dumps(compiled)
        self._path(key).write_bytes(code + hashlib.sha256(code).digest())
