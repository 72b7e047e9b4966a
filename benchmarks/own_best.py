"""Whether the overall top of `stack` holds the model's own best, and what the longer shortlists for that cost."""

from functools import partial

import numpy as np

import dirlp_gpu as dirlp
from benchmarks.graphs import network_file
from benchmarks.measure import THREADS, once, table, target
from benchmarks.paper import networks
from dirlp_gpu.backends.contract import Pairs, Want
from dirlp_gpu.graph.adjacency import among, pair_keys
from dirlp_gpu.graph.graph import MAX_NODES, Graph
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.stack.listing import with_popular
from dirlp_gpu.support.parallel import threaded

_LARGE = (("web-notredame", "edges"), ("cnr-2000", "large"), ("soc-epinions1", "large"), ("ego-twitter", "large"))
_MOST_PAIRS, _BATCHES = 10**9, 100
_FEWEST_PAIRS = 50  # to give a share


def _every_pair_from(fitted: Fitted, floor: float) -> Pairs:
    """That reaches the floor, from all sources or from as many random ones as make `_MOST_PAIRS`."""
    nodes, scorer = fitted.graph.node_count, fitted.prepared(0)[1]
    prepared, trees = scorer.prepared, scorer.trees  # type: ignore[attr-defined]
    everything = prepared.describer.scorer(with_popular(prepared.listing, nodes), trees.forest(prepared.slots))
    sources = np.random.default_rng(0).permutation(nodes)[: _MOST_PAIRS // nodes].astype(np.uint32)
    select = partial(everything.select, want=Want(MAX_NODES, floor=floor))
    return Pairs.joined(list(threaded(select, np.array_split(sources, _BATCHES), THREADS)))


def _row(graph: Graph) -> list[float]:
    fitted = dirlp.fit(graph, "stack", backend="cpu", threads=THREADS).fitted

    def ranking(top: int | None, per_source: int | None = None) -> tuple[float, Pairs]:
        return once(lambda: Pairs.joined(list(fitted.predictions(Query(top, per_source, 0.0)))))

    usual = min(ranking(None, 10)[0] for _ in range(2))
    tops = [ranking(top) for top in (100, max(graph.link_count // 10, 100))]
    every, row = _every_pair_from(fitted, tops[-1][1].scores.min()), []
    for seconds, top in tops:
        better = every.take(every.scores >= top.scores.min())
        is_held = among(pair_keys(*better[:2]), np.sort(pair_keys(*top[:2]))) | (better.scores == top.scores.min())
        row += [is_held.mean() if len(is_held) >= _FEWEST_PAIRS else np.nan, seconds / usual]
    return row


def own_best() -> None:
    graphs = networks() | {name: dirlp.read_graph(path) for name, kind in _LARGE if (path := network_file(name, kind))}
    rows = {name: _row(graph) for name, graph in graphs.items()}
    table(
        "Of the pairs that reach a top's last score, the share that it holds; and its time against 10 for each source",
        ["network", "top 100", "time", "top m/10", "time"],
        [(name, *("" if np.isnan(value) else value for value in row)) for name, row in rows.items()],
    )
    for column, top in ((0, "top 100"), (2, "top m/10")) if rows else ():
        target(f"lowest share, {top}", float(np.nanmin([row[column] for row in rows.values()])), least=0.98)
