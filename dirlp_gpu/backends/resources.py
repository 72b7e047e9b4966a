"""What a job may use: the backend, threads and memory."""

import math
import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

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


def _bytes_in(size: int | str) -> int:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?b?", str(size).strip().lower())
    if found:
        number, prefix, binary = found.groups()
        count = int(float(number) * (1024 if binary else 1000) ** " kmgt".index(prefix or " "))
        if count > 0:
            return count
    raise InputError(f"memory must be a size such as 4GB or 512MiB, not {size!r}")


def usable_cores(root: Path = Path("/")) -> int:
    """The cores this process may run on, less what its container's CPU quota rules out."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas(root)])


@cache
def _quotas(root: Path) -> list[int]:
    """In cores. Reading them takes as long as a small query."""
    mount = root / "sys/fs/cgroup"
    folders, quotas = [mount, mount / "cpu"], []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            folders += [mount / controllers / level for level in (group, *group.parents)]
    for folder in folders:
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup v2, v1
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / file).read_text() for file in files).split())
                if quota > 0:
                    quotas.append(math.ceil(quota / period))
    return quotas
