"""Beside the code of an earlier commit, which comes from the project's git history."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from benchmarks.graphs import matrices
from benchmarks.measure import THREADS, table, target
from benchmarks.speed import GRAPHS

RELEASE = "9003a81"  # the last without an order of the nodes
_FEW_LINKS = 500_000  # the slower jobs run only on graphs below it
_HERE = Path(__file__).resolve().parent
_PAIRS_OF_PROCESSES, _SECONDS_EACH = 5, 3  # where a process's memory happens to lie moves its times by several percent

Job = tuple[str, dict[str, Any]]  # the file of a matrix, and the options of `predict`
Timer = Callable[[Job], float]


@contextmanager
def released_code() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "dirlp_gpu", "cpu_reference"])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


@contextmanager
def _timer(code: Path) -> Iterator[Timer]:
    line, environment = [sys.executable, str(_HERE / "release_worker.py")], os.environ | {"PYTHONPATH": str(code)}
    pipe = subprocess.PIPE
    with subprocess.Popen(line, cwd=code, env=environment, stdin=pipe, stdout=pipe, text=True) as worker:

        def seconds(job: Job) -> float:
            assert worker.stdin and worker.stdout
            print(json.dumps(job), file=worker.stdin, flush=True)
            return float(worker.stdout.readline())

        yield seconds


def _ratio(then: Timer, now: Timer, job: Job) -> float:
    """The median over turns, in each of which both sides go first once."""
    then(job), now(job)  # may compile
    ratios, end = [], time.perf_counter() + _SECONDS_EACH
    while time.perf_counter() < end:
        before, ours, after = then(job), now(job) + now(job), then(job)
        ratios.append(ours / (before + after))
    return float(np.median(ratios))


def _jobs(folder: Path) -> dict[tuple[str, str], Job]:
    jobs = {}
    for name, matrix in matrices(*GRAPHS).items():
        sp.save_npz(path := str(folder / f"{name}.npz"), matrix)
        asked: dict[str, dict[str, Any]] = {
            "alg2, top m/10": {"method": "alg2", "top": matrix.nnz // 10},
            "alg2, top 1,000": {"method": "alg2", "top": 1000},
            "alg2, 10 each": {"method": "alg2", "per_source": 10},
            "dada, 10 each": {"method": "dada", "per_source": 10},
        }
        if matrix.nnz < _FEW_LINKS:
            asked["alg2, horizon 3"] = asked["alg2, top m/10"] | {"horizon": 3}
            asked["stack, 10 each"] = {"method": "stack", "per_source": 10}
        for what, options in asked.items():
            jobs[name, what] = path, options | {"threads": THREADS, "backend": "cpu"}
    return jobs


def small() -> None:
    """What serves large graphs must not slow down those that fit the cache."""
    with released_code() as code:
        jobs, ratios = _jobs(code), []
        for _ in range(_PAIRS_OF_PROCESSES):
            with _timer(code) as then, _timer(_HERE.parent) as now:
                ratios.append([_ratio(then, now, job) for job in jobs.values()])
    medians = np.median(ratios, axis=0)
    rows = [(*job, *figures) for job, *figures in zip(jobs, medians, np.min(ratios, 0), np.max(ratios, 0), strict=True)]
    table(f"Time in memory, over that of {RELEASE}", ["graph", "job", "median", "least", "most"], rows)
    target("highest median", medians.max(), most=1.05)
