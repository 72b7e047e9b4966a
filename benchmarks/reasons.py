"""What `--reasons` costs: the time for the best targets of each source with it, over the time without."""

import logging
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import scipy.sparse as sp

import dirlp_gpu as dirlp
from benchmarks.graphs import copies, matrices
from benchmarks.measure import THREADS, agree, command, race, table, target
from dirlp_gpu.support.notices import log

_METHODS = ("dpat", "dada", "alg2", "alg2r", "stack")
_WAYS = ("in memory", "to Parquet", "to CSV")
_SECONDS_EACH = 9


def _cases() -> Iterator[tuple[str, sp.csr_matrix, tuple[str, ...], int]]:
    """The copies are large enough to be renumbered. Reasons weigh most where ranking is cheap and lists are long."""
    for name, matrix in matrices("mathoverflow-c2a", "web-notredame").items():
        yield name, matrix, _METHODS, 10
    if (links := copies("soc-epinions1", 10**7)) is not None:
        yield "20 copies of soc-epinions1", sp.csr_matrix(dirlp.read_graph(links).out.matrix()), ("dada", "alg2"), 10
    for name, matrix in matrices("web-notredame", "rmat(16)").items():
        yield name, matrix, ("dpat", "dada"), 50


def _in_memory(name: str, matrix: sp.csr_matrix, method: str, k: int) -> float:
    ask = partial(dirlp.predict, matrix, method, per_source=k, threads=THREADS, backend="cpu")
    (plain, explained), results = race(ask, partial(ask, reasons=True), seconds_each=_SECONDS_EACH)
    agree(name, results[1].iloc[:, :3], results[0], tolerance=0)
    return explained / plain


def _from_file_to_file(path: Path, method: str, k: int, suffix: str) -> float:
    line = "predict", path, "--method", method, "--per-source", k, "-q", "-o", path.with_name(f"top{suffix}")
    runs = partial(command, *line), partial(command, *line, "--reasons")
    (plain, explained), _ = race(*runs, seconds_each=_SECONDS_EACH)
    return explained / plain


def reasons() -> None:
    """The job to CSV has text labels, which cost most to write."""
    log.setLevel(logging.ERROR)
    rows: list[tuple[Any, ...]] = []
    for method in _METHODS:
        dirlp.predict(dirlp.example(), method, reasons=True)  # compiles
    with tempfile.TemporaryDirectory() as folder:
        numbers, names = Path(folder, "numbers.csv"), Path(folder, "names.csv")
        for name, matrix, methods, k in _cases():
            links = pd.DataFrame(dict(zip(("source", "target"), matrix.nonzero(), strict=True)))
            links.to_csv(numbers, index=False)
            ("user_" + links.astype(str)).to_csv(names, index=False)
            for method in methods:
                to_parquet = _from_file_to_file(numbers, method, k, ".parquet")
                to_csv = _from_file_to_file(names, method, k, ".csv")
                rows.append((name, method, k, _in_memory(name, matrix, method, k), to_parquet, to_csv))
    table("Time with reasons, over without", ["graph", "method", "per source", *_WAYS], rows)
    for column, way in enumerate(_WAYS if rows else (), 3):
        target(f"highest ratio, {way}", max(row[column] for row in rows), most=1.5)
