"""The suite `speed`: ranking on the CPU from a graph in memory, all preparation counted, beside other libraries."""

import logging
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import dirlp_gpu as dirlp
from benchmarks import rivals
from benchmarks.graphs import copies, matrices, network_file, rmat, write_links
from benchmarks.measure import THREADS, agree, command, geometric_mean, once, race, table, target
from benchmarks.rivals import adamic_adar
from dirlp_gpu.backends.resources import usable_cores
from dirlp_gpu.graph.holdout import random_split
from dirlp_gpu.support.notices import log
from dirlp_gpu.support.parallel import mapped

GRAPHS = ("foldoc", "mathoverflow-c2a", "web-notredame", "rmat(16)")
predict = partial(dirlp.predict, backend="cpu", threads=THREADS)
_QUERIES = 500
_NETWORKS = ("foldoc", "web-notredame")


def paths_of(matrix: sp.csr_matrix) -> int:
    return int(dirlp.info(matrix)["two_hop_paths"])


def _against_graphblas(
    title: str, names: tuple[str, ...], top: int | None, horizon: int = 2, per_source: int | None = None
) -> list[list[float]]:
    """The ratios of the overall top; and with `per_source`, those of that job against the same baseline."""
    import graphblas

    from benchmarks.graphblas_baseline import top_scores

    graphblas.ss.config["nthreads"] = THREADS
    rows: list[list[Any]] = [[], []]
    for name, matrix in matrices(*names).items():
        k = top or matrix.nnz // 10
        ours = [partial(predict, matrix, top=k, horizon=horizon)]
        ours += [partial(predict, matrix, per_source=per_source)] if per_source else []
        ours[0]()  # compiles
        (*times, baseline), (*results, expected) = race(*ours, partial(top_scores, matrix, k, horizon))
        agree(name, results[0]["score"], expected)
        if per_source:
            _agrees_with_unpruned(name, matrix, results[1], per_source)
        for its_rows, seconds in zip(rows, times, strict=False):
            its_rows.append((name, matrix.nnz, seconds, paths_of(matrix) / seconds / 1e6, baseline, baseline / seconds))
    header = ["graph", "links", "seconds", "M two-hop paths/s", "GraphBLAS seconds", "ratio"]
    table(title, header, rows[0])
    if per_source:
        table(f"alg2, top {per_source} per source, against the same baseline", header, rows[1])
    return [[row[-1] for row in each] for each in rows]


def _agrees_with_unpruned(name: str, matrix: sp.csr_matrix, result: Any, per_source: int) -> None:
    sources = np.arange(0, matrix.shape[0], 97)
    expected = predict(matrix, all=True, sources=sources).groupby("source").head(per_source)
    agree(name, result[result["source"].isin(sources)], expected, tolerance=0)


def alg2() -> None:
    overall, per_source = _against_graphblas("alg2, top m/10", GRAPHS, None, per_source=10)
    for job, ratios, mean, lowest in (("top m/10", overall, 18, 8), ("per source", per_source, 8, 5)):
        target(f"{job}, geometric mean", geometric_mean(ratios), least=mean)
        target(f"{job}, lowest ratio", min(ratios), least=lowest)
    target("geometric mean", geometric_mean(_against_graphblas("alg2, top 1,000", GRAPHS, 1000)[0]), least=25)


def horizon() -> None:
    if ratios := _against_graphblas("alg2, horizon 3, top m/10", ("foldoc", "wiki-vote"), None, horizon=3)[0]:
        target("geometric mean", geometric_mean(ratios), least=10)


def dada() -> None:
    rows = []
    for name, matrix in matrices(*GRAPHS).items():
        ours = partial(predict, matrix, "dada", per_source=10)
        ours()
        (seconds, theirs), (result, product) = race(ours, partial(adamic_adar, matrix, 10, THREADS))
        # It masks nothing, so what remains of its rows without links and loops must be the start of ours.
        product = sp.csr_matrix(product - product.multiply(matrix) - sp.diags(product.diagonal()))
        product.eliminate_zeros()
        leading = result.groupby("source").cumcount() < np.diff(product.indptr)[result["source"]]
        agree(name, result["score"][leading], product.data[np.lexsort((-product.data, product.tocoo().row))])
        rows.append((name, seconds, paths_of(matrix) / seconds / 1e6, theirs, theirs / seconds))
    table("dada, top 10 per source", ["graph", "seconds", "M paths/s", "sparse_dot_topn seconds", "ratio"], rows)
    target("geometric mean", geometric_mean(row[-1] for row in rows), least=1.7)
    target("lowest ratio", min(row[-1] for row in rows), least=1)


def _sort(values: np.ndarray) -> None:
    np.sort(values)


def whole_machine() -> None:
    """On n cores, the share of the work that is on one thread is (n × wall / CPU − 1) / (n − 1)."""
    cores, links = usable_cores(), copies("soc-epinions1", 10**7)
    if links is None or cores == 1:
        return

    def timed(job: Callable[[], object], runs: int) -> tuple[float, float]:
        found = []
        for _ in range(runs):
            began, seconds = time.process_time(), once(job)[0]
            found.append((seconds, (cores * seconds / (time.process_time() - began) - 1) / (cores - 1)))
        return tuple(np.median(found, axis=0))

    alike = [np.random.default_rng(0).random(2**19)] * 100 * cores
    print(
        f"\nThe share that this machine shows for sorts side by side: {timed(partial(mapped, _sort, alike), 5)[1]:.3g}"
    )
    for method in ("dada", "alg2", "stack"):
        job = partial(dirlp.predict, method=method, per_source=10, backend="cpu")
        job(dirlp.example())
        seconds, share = timed(partial(job, links), 1 if method == "stack" else 5)
        target(f"{method} takes {seconds:.3g} s; its share on one thread", share, most=0.04)
        if cores >= 16:
            target("Its gain over one core", once(partial(job, links, threads=1))[0] / seconds, least=10)


def _asker(name: str, method: str) -> list[partial] | None:
    """Queries for random sources. Only nodes that have links are asked for, since the others cost nothing."""
    if (path := network_file(name)) is None:
        return None
    graph = dirlp.read_graph(path)
    predictor = dirlp.fit(graph, method, backend="cpu", threads=THREADS)
    sources = np.random.default_rng(0).choice(np.flatnonzero(graph.out_degree), _QUERIES)
    return [partial(predictor.predict, per_source=10, sources=[graph.labels[node]]) for node in sources]


def queries() -> None:
    log.setLevel(logging.ERROR)  # some sources have nothing to suggest
    for method, aim in (("alg2", 1), ("stack", 10)):
        dirlp.predict(dirlp.example(), method, per_source=10)  # compiles
        asked = {name: each for name in _NETWORKS if (each := _asker(name, method))}
        if len(asked) < len(_NETWORKS):
            return
        first = [once(each[0])[0] for each in asked.values()]
        in_turns = [[once(query)[0] for query in pair] for pair in zip(*asked.values(), strict=True)]
        median, slow = 1000 * np.quantile(in_turns, [0.5, 0.99], axis=0)
        header = ["graph", "first query, s", "median, ms", "99th percentile, ms"]
        table(f"{method}: one source's top 10", header, zip(asked, first, median, slow, strict=True))
        target("web-notredame against foldoc", median[1] / median[0], most=2)
        target("median, ms", median.max(), most=aim)


def stack_speed() -> None:
    dirlp.predict(dirlp.example(), "stack")  # compiles
    rows = []
    for name, matrix in matrices("advogato", "foldoc", "mathoverflow-c2a").items():
        split = random_split(dirlp.read_graph(matrix), matrix.nnz // 10, [0, 0])
        ours, listed = once(partial(dirlp.predict, split.train, "stack", per_source=10, threads=THREADS))
        theirs, best = once(partial(rivals.als, split.train.out.matrix(), THREADS))
        recalls = rivals.recall(listed["target"].to_numpy().reshape(-1, 10), split), rivals.recall(best, split)
        rows.append((name, ours, theirs, ours / theirs, *recalls))
    header = ["network", "stack, s", "ALS, s", "ratio", "stack, recall@10", "ALS, recall@10"]
    table("Fitting, and the top 10 for each source", header, rows)


def stack_hubs() -> None:
    rows = []
    for followers in (10**4, 10**5, 10**6):
        others = np.random.default_rng(0).integers(1, followers, (followers // 10, 2))
        links = np.r_[np.c_[np.arange(1, followers + 1), np.zeros(followers, int)], others]
        rows.append((followers, once(partial(dirlp.predict, links, "stack", per_source=10, threads=THREADS))[0]))
    table("One account's followers, and a tenth as many other links", ["followers", "seconds"], rows)
    target("most growth for ten times the followers", max(b[1] / a[1] for a, b in pairwise(rows)), most=15)
    with tempfile.TemporaryDirectory() as folder:
        path, options = (
            write_links(rmat(18), Path(folder, "links.csv")),
            ["--per-source", 10, "--threads", THREADS, "-q"],
        )
        cost = command("predict", path, "--method", "stack", *options, "-o", Path(folder, "top.csv"))
    table("rmat(18), from file to file", ["seconds", "peak MB"], [cost])
