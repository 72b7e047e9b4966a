"""What a job may use: the backend, threads and memory."""

import re
from typing import NamedTuple

import joblib

from dirlp_gpu.errors import InputError, whole_number

BACKENDS = ("auto", "cpu", "cuda")


class Resources(NamedTuple):
    backend: str
    threads: int
    memory: int | None

    @classmethod
    def checked(cls, backend: str = "auto", threads: int | None = None, memory: int | str | None = None) -> "Resources":
        if backend not in BACKENDS:
            raise InputError(f"unknown backend {backend!r}; choose one of {', '.join(BACKENDS)}")
        threads = usable_cores() if threads is None else whole_number("threads", threads)
        return cls(backend, threads, None if memory is None else _bytes_in(memory))

    @property
    def abreast(self) -> int:
        """How many steps may run side by side, if each takes memory in proportion to the graph."""
        return 1 if self.memory else self.threads


def _bytes_in(size: int | str) -> int:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?b?", str(size).strip().lower())
    if found:
        number, prefix, binary = found.groups()
        count = int(float(number) * (1024 if binary else 1000) ** " kmgt".index(prefix or " "))
        if count > 0:
            return count
    raise InputError(f"memory must be a size such as 4GB or 512MiB, not {size!r}")


def usable_cores() -> int:
    """The cores this process may run on, less what its container's CPU quota rules out."""
    return joblib.cpu_count()
