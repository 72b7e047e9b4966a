"""What `--reasons` costs: the time for the top 10 of each source with it, over the time without."""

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


def _cases() -> Iterator[tuple[str, sp.csr_matrix, tuple[str, ...]]]:
    """The last graph is large enough to be renumbered."""
    for name, matrix in matrices("mathoverflow-c2a", "web-notredame").items():
        yield name, matrix, _METHODS
    if (links := copies("soc-epinions1", 10**7)) is not None:
        yield "20 copies of soc-epinions1", sp.csr_matrix(dirlp.read_graph(links).out.matrix()), ("dada", "alg2")


def _in_memory(name: str, matrix: sp.csr_matrix, method: str) -> float:
    ask = partial(dirlp.predict, matrix, method, per_source=10, threads=THREADS, backend="cpu")
    (plain, explained), results = race(ask, partial(ask, reasons=True), seconds_each=_SECONDS_EACH)
    agree(name, results[1].iloc[:, :3], results[0], tolerance=0)
    return explained / plain


def _from_file_to_file(path: Path, method: str, suffix: str) -> float:
    line = "predict", path, "--method", method, "--per-source", 10, "-q", "-o", path.with_name(f"top{suffix}")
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
        for name, matrix, methods in _cases():
            links = pd.DataFrame(dict(zip(("source", "target"), matrix.nonzero(), strict=True)))
            links.to_csv(numbers, index=False)
            ("user_" + links.astype(str)).to_csv(names, index=False)
            for method in methods:
                on_files = _from_file_to_file(numbers, method, ".parquet"), _from_file_to_file(names, method, ".csv")
                rows.append((name, method, _in_memory(name, matrix, method), *on_files))
    table("Top 10 for each source: time with reasons, over without", ["graph", "method", *_WAYS], rows)
    for column, way in enumerate(_WAYS if rows else (), 2):
        target(f"highest ratio, {way}", max(row[column] for row in rows), most=1.5)
