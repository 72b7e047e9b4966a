"""The public functions. Those that answer a question make a predictor for that one call."""

import os
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.io import storage
from dirlp_gpu.io.read import read_pairs, side_options
from dirlp_gpu.methods.query import Query
from dirlp_gpu.predictor import saved
from dirlp_gpu.predictor.opening import Settings, open_graph, open_predictors, restored
from dirlp_gpu.predictor.predictor import Predictor, predictions, score_columns
from dirlp_gpu.predictor.request import Request, job_of
from dirlp_gpu.predictor.results import as_frame, scores_frame

if TYPE_CHECKING:
    import pandas as pd


def fit(
    graph: Any,
    method: str | None = None,
    *,
    horizon: int | None = None,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> Predictor:
    """Fit a method to a graph once, to ask many times or to save for later.

    Unless told, the method is `alg2`, or `stack` for a graph read as `bipartite`; the `horizon` is 2 and the
    `seed` 0. `stack` learns its trees here.

    >>> fit([("ann", "bo"), ("bo", "cy")], "dcne").score([("ann", "cy")])
      source target  dcne
    0    ann     cy   1.0
    """
    settings, resources = Settings.of_one(method, horizon, seed), Resources.checked(backend, threads, memory)
    (predictor,) = open_predictors(graph, settings, resources)
    predictor.fitted.learn()
    return predictor


def load(
    path: str | os.PathLike[str], *, backend: str = "auto", threads: int | None = None, memory: int | str | None = None
) -> Predictor:
    """Open a predictor that `Predictor.save` or `dirlp fit` wrote, from a path or an address, on any backend.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit([("ann", "bo"), ("bo", "cy")]).save(f"{folder}/follows.dirlp")
    ...     load(f"{folder}/follows.dirlp")
    <Predictor alg2 on Graph graph: 3 nodes, 2 links>
    """
    resources, address = Resources.checked(backend, threads, memory), os.fspath(path)
    predictor = restored(saved.read(address, storage.read_bytes(address)), resources)
    predictor.fitted.learn()
    return predictor


def predict(
    graph: Any,
    method: str | None = None,
    *,
    top: int | None = None,
    per_source: int | None = None,
    all: bool = False,
    sources: Any = None,
    targets: Any = None,
    exclude: Any = None,
    min_score: float | None = None,
    horizon: int | None = None,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
    work_dir: str | os.PathLike[str] | None = None,
    shard: str | tuple[int, int] | None = None,
    client: Any = None,
) -> "pd.DataFrame":
    """The likeliest missing links, as a table of source, target and score.

    Gives the best `top` overall (100 unless told), the best `per_source` of each source, or `all` with a
    positive score. Ties fall by source and then target, in label order.

    `sources` and `targets`, labels or a file of them, restrict the two ends, and `exclude` lists pairs never to
    suggest. The result is the best of what remains; no score changes.

    `work_dir` keeps finished parts, so that the same call resumes. With `shard=(i, n)` this call does, and returns,
    only its share; `merge` joins the shares. `client` runs the job on a Dask cluster.

    The default method, `alg2`, is (pi + eta) / (1 + d): the popularity of both ends and the pull of their
    shared neighbours, over the distance within `horizon` links (2 unless told). It is Algorithm 2 of Benhidour,
    Almeshkhas and Kerrache, arXiv 2207.07399.

    >>> predict([("ann", "bo"), ("bo", "cy"), ("bo", "di")], top=1)
      source target     score
    0    ann     cy  0.170142
    """
    settings = Settings.of_one(method, horizon, seed)
    query = Query.checked(top, per_source, all, min_score)
    resources = Resources.checked(backend, threads, memory)
    request = Request(query, sources, targets, exclude, job_of(work_dir, shard, client))
    (predictor,) = open_predictors(graph, settings, resources)
    return predictions(predictor, request)


def score(
    graph: Any,
    pairs: Any,
    methods: str | Iterable[str] | None = None,
    *,
    horizon: int | None = None,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> "pd.DataFrame":
    """Source, target and a column for each method (`alg2` unless told), for the given pairs in their order.

    `pairs` is a list, an array, a table or a file. A pair that is a link is scored like any other. One with an
    unknown node, or the same node twice, scores 0.

    >>> score([("ann", "bo"), ("bo", "cy")], [("ann", "cy"), ("cy", "ann")], methods=["dcne", "dsoi"])
      source target  dcne  dsoi
    0    ann     cy   1.0   0.5
    1     cy    ann   0.0   0.0
    """
    settings, resources = Settings.checked(methods, horizon, seed), Resources.checked(backend, threads, memory)
    predictors = open_predictors(graph, settings, resources)
    ends = read_pairs(pairs, side_options(predictors[0].fitted.graph, None))
    return scores_frame(ends, settings.in_order(score_columns(predictors, ends)))


def explain(
    graph: Any,
    source: Hashable,
    target: Hashable,
    method: str | None = None,
    *,
    horizon: int | None = None,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> "pd.DataFrame":
    """One pair's score (`alg2` unless told) and what it is made of, as a table of term, value and meaning.

    >>> terms = explain([("ann", "bo"), ("bo", "cy")], "ann", "cy").set_index("term")["value"]
    >>> terms["path"], terms["pi"]
    (['ann', 'bo', 'cy'], 1.0)
    """
    settings, resources = Settings.of_one(method, horizon, seed), Resources.checked(backend, threads, memory)
    (predictor,) = open_predictors(graph, settings, resources)
    return predictor.explain(source, target)


def merge(work_dir: str | os.PathLike[str]) -> "pd.DataFrame":
    """The result of a job whose shards have all run: what `predict` gives without a work folder.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for shard in range(2):
    ...         _ = predict([(1, 2), (2, 3), (3, 4)], "dcne", work_dir=folder, shard=(shard, 2))
    ...     merge(folder).values.tolist()
    [[1.0, 3.0, 1.0], [2.0, 4.0, 1.0]]
    """
    from dirlp_gpu.jobs.merge import finished_job

    return as_frame(*finished_job(os.fspath(work_dir)))


def info(graph: Any) -> dict[str, int | float]:
    """The size of a graph, and what was dropped on reading it.

    `reciprocity` is the share of links that are returned. `two_hop_paths` counts every i→v→j, those back to
    i included; running time follows it.

    >>> facts = info([(1, 2), (2, 1), (2, 3), (3, 3)])
    >>> facts["links"], facts["self_loops"], facts["two_hop_paths"]
    (3, 1, 3)
    """
    graph = open_graph(graph)
    return {
        "nodes": graph.node_count,
        "isolated_nodes": int(np.count_nonzero(graph.degree == 0)),
        "links": graph.link_count,
        "self_loops": graph.self_loops,
        "duplicates": graph.duplicates,
        "reciprocity": int(graph.mutual_degree.sum()) / max(graph.link_count, 1),
        "two_hop_paths": graph.two_hop_paths,
    } | ({} if graph.labels.first_item is None else _sides_of(graph))


def _sides_of(graph: Graph) -> dict[str, int | float]:
    return {"users": len(graph.labels.side("source")), "items": len(graph.labels.side("target"))}
