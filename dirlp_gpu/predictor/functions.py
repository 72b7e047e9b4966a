"""The public functions. Those that answer a question make a predictor for that one call."""

import os
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import whole_number
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.io.companions.lists import read_pairs
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.spurious import Doubts, doubts
from dirlp_gpu.predictor import container, saved
from dirlp_gpu.predictor.of_facts import FactPredictor, for_plain_graphs
from dirlp_gpu.predictor.opening import Settings, freshly_fitted, open_predictors, opened, restored
from dirlp_gpu.predictor.predictor import Predictor, score_columns
from dirlp_gpu.predictor.request import Request, job_of, stays_on_device
from dirlp_gpu.predictor.results import as_frame, scores_frame
from dirlp_gpu.predictor.saved_facts import SavedFacts
from dirlp_gpu.predictor.summary import described, summary_of
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.support.notices import log
from dirlp_gpu.support.parallel import limited_to

if TYPE_CHECKING:
    import pandas as pd


def fit(
    graph: Any,
    method: str | None = None,
    *,
    horizon: int | None = None,
    seed: int | None = None,
    validation: Any = None,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> Predictor:
    """Fit a method to a graph once, to ask many times or to save for later.

    Unless told, the method is `alg2`, or `stack` for a graph with attributes, weights, times or two sides; the
    `horizon` is 2 and the `seed` 0. `stack` learns its trees here.

    For facts with relations the method is `rules`. Its trees learn from the facts in `validation`, or else from some
    that it hides.

    >>> fit([("ann", "bo"), ("bo", "cy")], "dcne").score([("ann", "cy")])
      source target  dcne
    0    ann     cy   1.0
    """
    settings, resources = Settings.of_one(method, horizon, seed), Resources.checked(backend, threads, memory)
    predictor = freshly_fitted(*open_predictors(graph, settings, resources, validation=validation))
    log.info(described(predictor))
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
    resources, address = Resources.checked(backend, threads, memory), container.address_of(path)
    predictor = restored(saved.read(address, storage.read_bytes(address)), resources)
    if not isinstance(predictor, FactPredictor):
        predictor.fitted.learn()
    return predictor


def predict(
    graph: Any,
    method: str | None = None,
    *,
    top: int | None = None,
    per_source: int | None = None,
    per_target: int | None = None,
    all: bool = False,
    sources: Any = None,
    targets: Any = None,
    exclude: Any = None,
    candidates: Any = None,
    exclude_targets: Any = None,
    min_score: float | None = None,
    horizon: int | None = None,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
    work_dir: str | os.PathLike[str] | None = None,
    shard: str | tuple[int, int] | None = None,
    client: Any = None,
    reasons: bool = False,
    output: str = "pandas",
) -> Any:
    """The likeliest missing links, as a table of source, target and score.

    Gives the best `top` overall (100 unless told), the best `per_source` of each source, the best `per_target`
    sources of each target, or `all` with a positive score. Ties fall by source and then target, in label order.

    `sources` and `targets`, labels or a file of them, restrict the two ends, and `exclude` lists pairs never to
    suggest, as `exclude_targets` does targets. With `candidates`, only those pairs are ranked. The result is the best
    of what remains; no score changes.

    `reasons` adds two columns: the kind of `reason`, and up to three of the source's neighbours that lead there, `via`.

    `work_dir` keeps finished parts, so that the same call resumes. With `shard=(i, n)` this call does, and returns,
    only its share; `merge` joins the shares. `client` runs the job on a Dask cluster.

    With `output="device"` the result stays on the GPU, as a dict of CuPy columns. That needs whole-number labels.

    The default method, `alg2`, is (pi + eta) / (1 + d): the popularity of both ends and the pull of their
    shared neighbours, over the distance within `horizon` links (2 unless told). It is Algorithm 2 of Benhidour,
    Almeshkhas and Kerrache, arXiv 2207.07399.

    >>> predict([("ann", "bo"), ("bo", "cy"), ("bo", "di")], top=1)
      source target     score
    0    ann     cy  0.170142
    """
    settings = Settings.of_one(method, horizon, seed)
    query = Query.checked(top, per_source, all, min_score, reasons, per_target)
    resources = Resources.checked(backend, threads, memory)
    if not isinstance(graph, Facts | FactPredictor) and stays_on_device(output, query, resources):
        resources = resources if client else resources._replace(backend="cuda")
    request = Request(query, sources, targets, exclude, candidates, exclude_targets, job_of(work_dir, shard, client))
    (predictor,) = open_predictors(graph, settings, resources, remote=client is not None)
    return predictor._answer(request, output)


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
    if isinstance(predictors[0], FactPredictor):
        return predictors[0].score(pairs)
    found = read_pairs(predictors[0].fitted.graph, pairs)
    return scores_frame(found.columns | settings.in_order(score_columns(predictors, found)))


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

    Facts with relations take a source, a relation and a target.

    >>> terms = explain([("ann", "bo"), ("bo", "cy")], "ann", "cy").set_index("term")["value"]
    >>> terms["path"], terms["pi"]
    (['ann', 'bo', 'cy'], 1.0)
    """
    is_triple = isinstance(graph, Facts | FactPredictor) and method is not None
    settings = Settings.of_one(None if is_triple else method, horizon, seed)
    (predictor,) = open_predictors(graph, settings, Resources.checked(backend, threads, memory))
    return predictor.explain(source, target, *[method] * is_triple)


def spurious(
    graph: Any,
    top: int = 100,
    *,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> "pd.DataFrame":
    """The `top` most doubtful of the graph's own links, as a table of source, target and score.

    The score is how much a link looks like one planted at random. A doubtful link is unusual, and not proven false.
    `attrs["check"]` says how many planted links this would find in the same graph.

    >>> from dirlp_gpu import example
    >>> len(spurious(example(), top=5))
    5
    """
    resources = Resources.checked(backend, threads, memory)
    with limited_to(resources.threads):
        labels, found = doubtful_links(graph, top, seed, resources)
    frame = as_frame(labels, [found.links])
    frame.attrs["check"] = found.in_words()
    return frame


def doubtful_links(
    source: Any, top: int, seed: int, resources: Resources, options: ReadOptions | None = None
) -> tuple[Labels, Doubts]:
    top, seed = whole_number("top", top), whole_number("seed", seed, least=0)
    found = opened(source, options)
    if isinstance(found, Facts | SavedFacts):
        raise for_plain_graphs(found if isinstance(found, Facts) else found.facts)
    graph = found.graph if isinstance(found, saved.Saved) else found
    if graph.activity:
        log.warning(f"{graph.name}: spurious does not use --time-column")
    result = doubts(graph, top, seed, resources)
    log.warning(f"{graph.name}: {result.in_words()}")
    return graph.labels, result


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


def info(graph: Any) -> dict[str, int | float | str]:
    """The size of a graph, and what was dropped on reading it. Of a predictor, also its method and its updates.

    `reciprocity` is the share of links that are returned. `two_hop_paths` counts every i→v→j, those back to
    i included; running time follows it.

    >>> facts = info([(1, 2), (2, 1), (2, 3), (3, 3)])
    >>> facts["links"], facts["self_loops"], facts["two_hop_paths"]
    (3, 1, 3)
    """
    return summary_of(opened(graph, None))
