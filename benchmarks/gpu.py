"""The suite `gpu`: the CUDA backend beside all CPU cores and cuSPARSE, from a DataFrame on the host to another."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

import dirlp_gpu as dirlp
from benchmarks.graphs import copies, matrices, network_file, rmat
from benchmarks.measure import agree, once, race, table, target
from cpu_reference import METHODS
from dirlp_gpu.backends import costs
from dirlp_gpu.cli.main import run
from dirlp_gpu.gpu import card

Job = Callable[..., pd.DataFrame]  # takes the links, and `backend`

_LARGE = ("soc-epinions1", "ego-twitter", "cnr-2000")
_STARTING = (
    "import time; from dirlp_gpu.backends import choose; began = time.perf_counter(); "
    "assert choose.why_no_cuda() is None; print(time.perf_counter() - began)"
)
_HEADER = ["graph", "job", "CUDA, s", "all cores, s", "ratio"]
_SMALL_CARD_BYTES = 240  # for each link: 24 GB for 100 million


def gpu() -> None:
    """$DIRLP_MILLIONS may name other sizes than 10,100. A size of 1000 takes an 80 GB card and 60 GB on the host."""
    if reason := card.why_none():
        print(f"\nNo CUDA rows: {reason}")
        return
    print(f"\n{card.in_use()}")
    _start_up()
    for millions in map(int, os.environ.get("DIRLP_MILLIONS", "10,100").split(",")):
        if (links := copies("soc-epinions1", millions * 10**6)) is not None:
            (_copies if millions < 1000 else _billion)(links, millions)
            if millions == 100:
                _from_file_to_folder(links)
            if millions < 1000:
                (_stack_beside_all_cores if millions < 100 else _stack_alone)(links)
    _stack_on_two_sides()
    rows = [_timed(name, links, *job) for name, links in _networks() for job in _every_job(links)]
    table("Every formula and mode", _HEADER, rows)
    target("The least gain over all cores", min(row[-1] for row in rows), least=1)


def _start_up() -> None:
    """The first process fills CuPy's cache of compiled kernels."""
    seconds = [float(subprocess.check_output([sys.executable, "-c", _STARTING])) for _ in range(3)]
    target("Seconds to start and check the GPU, against what auto assumes", min(seconds), most=costs.START_SECONDS)


def _timed(graph: str, links: pd.DataFrame, name: str, job: Job) -> tuple[Any, ...]:
    (cuda, cpu), results = race(*(partial(job, links, backend=backend) for backend in ("cuda", "cpu")))
    agree(
        f"{graph}, {name}",
        *(each["score" if "score" in each else each.select_dtypes(float).columns] for each in results),
    )
    return graph, name, cuda, cpu, cpu / cuda


def _main_jobs(links: pd.DataFrame) -> dict[str, Job]:
    return {
        "dada": partial(dirlp.predict, method="dada", per_source=10),
        "alg2": partial(dirlp.predict, per_source=10),
        "alg2, top m/10": partial(dirlp.predict, top=len(links) // 10),
    }


def _copies(links: pd.DataFrame, millions: int) -> None:
    import cupy

    from benchmarks.cusparse import top_scores

    jobs = _main_jobs(links) | {"alg2, horizon 3": partial(dirlp.predict, per_source=10, horizon=3)}
    table(
        f"Copies of soc-epinions1, {len(links):,} links",
        _HEADER,
        [_timed("copies", links, *job) for job in jobs.items()],
    )
    (ours, theirs), (rows, scores) = race(partial(jobs["dada"], links, backend="cuda"), partial(top_scores, links, 10))
    agree("cuSPARSE", rows["score"], scores, tolerance=1e-4)  # it orders a source's scores in FP32
    target(f"dada's gain over cuSPARSE's {theirs:.3g} s", theirs / ours, least=4 if millions >= 100 else 1)
    pool = cupy.get_default_memory_pool()
    pool.free_all_blocks()
    jobs["alg2"](links, backend="cuda")
    target("Bytes a link that alg2 takes of the GPU", pool.total_bytes() / len(links), most=120)


def _from_file_to_folder(links: pd.DataFrame) -> None:
    """Through the command, in this process, whose GPU is started."""
    with tempfile.TemporaryDirectory() as folder:
        links.to_parquet(path := f"{folder}/links.parquet")
        line = [
            "predict",
            path,
            "--method",
            "dada",
            "--per-source",
            "10",
            "--backend",
            "cuda",
            "-q",
            "-o",
            f"{folder}/top/",
        ]
        seconds, code = once(partial(run, line))
    agree("the command's exit code", code, 0)
    target("Seconds for dada from Parquet to a folder", seconds, most=4)


def _billion(links: pd.DataFrame, millions: int) -> None:
    for method in ("dada", "alg2"):
        seconds = once(partial(dirlp.predict, links, method, per_source=10, backend="cuda"))[0]
        target(f"Seconds for {method} on {len(links):,} links", seconds, most=15 * millions / 1000)


def _networks() -> Iterator[tuple[str, pd.DataFrame]]:
    found = {name: dirlp.read_graph(path).out.matrix() for name in _LARGE if (path := network_file(name, "large"))}
    for name, matrix in (found | matrices("web-notredame") | {"rmat(20)": rmat(20)}).items():
        yield name, pd.DataFrame(dict(zip(("source", "target"), matrix.nonzero(), strict=True)))


def _every_job(links: pd.DataFrame) -> Iterator[tuple[str, Job]]:
    best = dirlp.predict(links, top=len(links) // 10, backend="cpu")
    yield from _main_jobs(links).items()
    for method in sorted(set(METHODS) - {"dada", "alg2"}):
        yield method, partial(dirlp.predict, method=method, per_source=10)
    yield "alg2, top 1,000", partial(dirlp.predict, top=1000)
    yield "alg2, 100 a source", partial(dirlp.predict, per_source=100)
    yield "alg2, all above a score", partial(dirlp.predict, all=True, min_score=best["score"].min())
    yield "alg2, given pairs", partial(dirlp.score, pairs=best[["source", "target"]])
    yield "alg2, evaluate", partial(dirlp.evaluate, trials=1)


def _fitted(what: str, links: Callable[[], object]) -> list[dirlp.Predictor]:
    """`links` gives each run an input of its own, so that none finds another's lists ready."""

    def fit(backend: str) -> dirlp.Predictor:
        return dirlp.fit(links(), "stack", backend=backend)

    (cuda, cpu), predictors = race(*(partial(fit, on) for on in ("cuda", "cpu")))
    target(f"stack's gain over all cores' {cpu:.3g} s, fitting {what}", cpu / cuda, least=2)
    return predictors


def _same(what: str, first: pd.DataFrame, second: pd.DataFrame) -> None:
    agree(what, first[["target", "score"]], second[["target", "score"]], tolerance=0)


def _stack_beside_all_cores(links: pd.DataFrame) -> None:
    what = f"{len(links):,} links"
    (cuda, cpu), rows = race(*(partial(each.predict, per_source=10) for each in _fitted(what, lambda: links)))
    _same(f"stack, {what}", *rows)
    target(f"stack's gain over all cores' {cpu:.3g} s, ranking {what}", cpu / cuda, least=4)


def _stack_on_two_sides() -> None:
    if path := network_file("gowalla-train", "two-sided"):
        predictors = _fitted("Gowalla", partial(dirlp.read_graph, pd.read_csv(path), bipartite=True))
        _same("stack, Gowalla", *(each.predict(per_source=20) for each in predictors))


def _stack_alone(links: pd.DataFrame) -> None:
    import cupy

    job, pool = partial(dirlp.predict, links, "stack", per_source=10, backend="cuda"), cupy.get_default_memory_pool()
    pool.free_all_blocks()
    seconds, rows = once(job)
    target(f"Seconds for stack to fit and rank {len(links):,} links", seconds, most=20 * len(links) / 10**8)
    target("GB that it takes of the GPU", pool.total_bytes() / 1e9, most=80)
    target("Its time with reasons, against without", once(partial(job, reasons=True))[0] / seconds, most=2)
    pool.free_all_blocks()
    pool.set_limit(_SMALL_CARD_BYTES * len(links))
    try:
        slower, in_batches = once(job)
    finally:
        pool.set_limit(0)
    _same("stack on a smaller card", rows, in_batches)
    print(f"\nWithin {_SMALL_CARD_BYTES} bytes a link: {slower:.3g} s")
