"""What `stack` costs: beside ALS, inside the kernels, and at hubs."""

import cProfile
import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

import dirlp_gpu as dirlp
from benchmarks import rivals
from benchmarks.graphs import matrices, matrix_of, rmat, write_links
from benchmarks.measure import THREADS, command, once, table, target
from dirlp_gpu.graph.holdout import random_split

_KERNELS = ("score_shortlists", "keep_wanted")  # Numba reports its kernels to the profiler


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


def stack_kernels() -> None:
    if (matrix := matrix_of("web-notredame")) is None:
        return
    predictor = dirlp.fit(matrix, "stack", threads=1)
    predictor.predict(sources=[0])
    with cProfile.Profile() as profile:
        seconds, _ = once(partial(predictor.predict, per_source=10))
    inside = sum(each.inlinetime for each in profile.getstats() if getattr(each.code, "co_name", "") in _KERNELS)
    target("web-notredame, share of ranking in kernels", inside / seconds, least=0.9)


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
