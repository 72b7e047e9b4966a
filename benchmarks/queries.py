"""One source's top 10 from a predictor that is already prepared."""

import logging
from functools import partial

import numpy as np

import dirlp_gpu as dirlp
from benchmarks.graphs import network_file
from benchmarks.measure import THREADS, once, table, target
from dirlp_gpu.support.notices import log

_QUERIES = 500
_NETWORKS = ("foldoc", "web-notredame")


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
