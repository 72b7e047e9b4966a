"""Ranking the missing links."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from dirlp_gpu.backends.choose import open_engine
from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.selection import ranked
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph import Graph
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import load_graph, read_nodes
from dirlp_gpu.labels import as_list
from dirlp_gpu.methods.scoring import Scoring, make_scorer
from dirlp_gpu.notices import counted, log, track
from dirlp_gpu.predictor.results import as_frame
from dirlp_gpu.ranking.ranker import Query, select
from dirlp_gpu.ranking.top import select_top
from dirlp_gpu.resources import Resources

if TYPE_CHECKING:
    import pandas as pd

_GUESS_FROM_SOURCES = 1000


def predict(
    graph: Any,
    method: str = "alg2",
    *,
    top: int | None = None,
    per_source: int | None = None,
    all: bool = False,
    sources: Any = None,
    min_score: float | None = None,
    horizon: int = 2,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
    work_dir: str | os.PathLike[str] | None = None,
    shard: str | tuple[int, int] | None = None,
    client: Any = None,
) -> "pd.DataFrame":
    """The likeliest missing links, as a table of source, target and score.

    Gives the best `top` overall (100 unless told), the best `per_source` of each source, or `all` with a
    positive score. `sources`, labels or a file of them, restricts the sources. Ties fall by source and then
    target, in label order.

    `work_dir` keeps finished parts, so that the same call resumes. With `shard=(i, n)` this call does, and returns,
    only its share; `merge` joins the shares. `client` runs the job on a Dask cluster.

    The default method, `alg2`, is (pi + eta) / (1 + d): the popularity of both ends and the pull of their
    shared neighbours, over the distance within `horizon` links. It is Algorithm 2 of Benhidour, Almeshkhas
    and Kerrache, arXiv 2207.07399.

    >>> predict([("ann", "bo"), ("bo", "cy"), ("bo", "di")], top=1)
      source target     score
    0    ann     cy  0.170142
    """
    query = Query.checked(Scoring.of_one(method, horizon, seed), top, per_source, all, min_score)
    resources = Resources.checked(backend, threads, memory)
    if work_dir is not None or shard is not None or client is not None:
        from dirlp_gpu.jobs.run import Job, Run

        job, graph = Job.checked(work_dir, shard, client), load_graph(graph)
        return as_frame(graph.labels, Run(graph, query, chosen_sources(graph, sources), resources, job).predictions())
    graph = load_graph(graph)
    return as_frame(graph.labels, predictions(graph, query, chosen_sources(graph, sources), resources))


def chosen_sources(graph: Graph, sources: Any, options: ReadOptions | None = None) -> np.ndarray:
    """Ascending node numbers. A text that is a node's label means that node, not a file."""
    if sources is None:
        return np.arange(graph.node_count, dtype=np.uint32)
    if isinstance(sources, str) and options is None and graph.labels.find(read_nodes([sources], graph.labels))[0] >= 0:
        sources = [sources]
    listed = read_nodes(sources, graph.labels, options)
    nodes = graph.labels.find(listed)
    if (nodes < 0).any():
        first = as_list(listed)[int(nodes.argmin())]
        if (nodes < 0).all():
            raise InputError(f"none of the sources, such as {first!r}, is in the graph; list its labels, one a line")
        log.warning(f"skipped {counted(int((nodes < 0).sum()), 'source')} not in the graph, such as {first!r}")
    return np.unique(nodes[nodes >= 0]).astype(np.uint32)


def predictions(graph: Graph, query: Query, sources: np.ndarray, resources: Resources) -> Iterator[Pairs]:
    """The result, piece by piece in its final order."""
    work = query.work(graph)
    sources = sources[work[sources] > 0]
    total = float(work[sources].sum())
    engine = open_engine(graph, resources, total)
    if query.top and query.scoring.method.uses_horizon and len(sources) >= _GUESS_FROM_SOURCES:
        yield ranked(select_top(engine, query, sources, work))
        return
    scorer = make_scorer(engine, query.scoring)
    with track("Ranking", total) as advance:
        for pairs in select(engine, scorer, sources, work, query.want, advance):
            yield ranked(pairs) if query.top else pairs
