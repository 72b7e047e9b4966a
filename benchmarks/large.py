"""Graphs that outgrow the cache: shuffled copies of a real one, from Parquet to Parquet, top 10 for each source."""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.graphs import copies
from benchmarks.measure import THREADS, agree, command, process, race, table, target
from benchmarks.release import RELEASE, released_code
from dirlp_gpu.graph.adjacency import among, pair_keys

_METHODS = {"dada": 1.6, "alg2": 1.5, "stack": 2.5}  # and how much faster than that each should be
_HIDDEN = 0.1
_SECONDS_EACH = 75  # nine turns of dada: on a shared machine, the best of fewer is a matter of luck


def _ranked(links: Path, method: str, code: Path | None = None) -> tuple[float, float]:
    options = "--method", method, "--per-source", 10, "--threads", THREADS, "--backend", "cpu", "-q"
    return command(
        "predict", links, *options, "-o", links.with_name("then.parquet" if code else "now.parquet"), cwd=code
    )


def _warm(folder: Path, methods: list[str], code: Path | None = None) -> None:
    """Compile, on a graph that is just large enough to be renumbered."""
    if (links := copies("soc-epinions1", 10**6)) is not None:
        links.to_parquet(folder / "warm.parquet")
        for method in methods:
            _ranked(folder / "warm.parquet", method, code)


def large() -> None:
    """$DIRLP_MILLIONS may name other sizes than 1,10,100. The last takes 20 GB of memory."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "links.parquet")
        _warm(path.parent, list(_METHODS))
        for millions in map(int, os.environ.get("DIRLP_MILLIONS", "1,10,100").split(",")):
            if (links := copies("soc-epinions1", millions * 10**6)) is None:
                return
            links.to_parquet(path)
            count = len(links)
            del links
            costs = {method: _ranked(path, method) for method in _METHODS}
            costs["sparse_dot_topn"] = process(sys.executable, "-m", "benchmarks.large_rival", path, THREADS)
            rows = [
                (name, seconds, 1e9 * seconds / count, mb, 1e6 * mb / count) for name, (seconds, mb) in costs.items()
            ]
            table(f"{count:,} links", ["method", "seconds", "ns a link", "peak MB", "bytes a link"], rows)
            target("stack, peak GiB", costs["stack"][1] * 1e6 / 2**30, most=20)


def _recall(top: pd.DataFrame, hidden: pd.DataFrame) -> float:
    listed, wanted = (pair_keys(each["source"].to_numpy(), each["target"].to_numpy()) for each in (top, hidden))
    return float(pd.Series(among(wanted, np.sort(listed))).groupby(hidden["source"].to_numpy()).mean().mean())


def _against_the_release(name: str, methods: list[str], code: Path) -> list[Any]:
    if (links := copies(name, 10**7)) is None:
        return []
    is_hidden, path, rows = np.random.default_rng(1).random(len(links)) < _HIDDEN, code / "links.parquet", []
    links[~is_hidden].to_parquet(path, index=False)
    for method in methods:
        runs = partial(_ranked, path, method, code), partial(_ranked, path, method)
        (then, now), ((_, then_mb), (_, now_mb)) = race(*runs, seconds_each=_SECONDS_EACH)
        theirs, ours = pd.read_parquet(code / "then.parquet"), pd.read_parquet(code / "now.parquet")
        if method != "stack":
            agree(f"{name}, {method}", ours, theirs, tolerance=0)
        recall = _recall(ours, links[is_hidden]) / _recall(theirs, links[is_hidden])
        rows.append((name, method, then, now, then / now, now_mb / then_mb, recall))
        if name == "soc-epinions1":
            target(f"{method}, times as fast", then / now, least=_METHODS[method])
            target(f"{method}, share of the recall@10", recall, least=0.99)
    return rows


def renumbering() -> None:
    """Beside the code of an earlier commit, so it needs the project's git history."""
    with released_code() as code:
        for each in (None, code):
            _warm(code, list(_METHODS), each)
        rows = _against_the_release("soc-epinions1", list(_METHODS), code)
        for name in ("cnr-2000", "ego-twitter"):
            rows += _against_the_release(name, ["dada", "alg2"], code)
    header = ["copies of", "method", f"{RELEASE}, s", "now, s", "ratio", "ratio of memory", "ratio of recall@10"]
    table("About 9 million links", header, rows)
