"""Scoring given pairs."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from dirlp_gpu.backends.choose import open_engine
from dirlp_gpu.graph import Graph
from dirlp_gpu.io.read import load_graph, read_pairs
from dirlp_gpu.labels import Column
from dirlp_gpu.methods.scoring import Scoring, make_scorer, score_pairs
from dirlp_gpu.notices import counted, log
from dirlp_gpu.resources import Resources

if TYPE_CHECKING:
    import pandas as pd


def score(
    graph: Any,
    pairs: Any,
    methods: str | Iterable[str] = "alg2",
    *,
    horizon: int = 2,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> "pd.DataFrame":
    """Source, target and a column for each method, for the given pairs in their order.

    `pairs` is a list, an array, a table or a file. A pair that is a link is scored like any other. One with an
    unknown node, or the same node twice, scores 0.

    >>> score([("ann", "bo"), ("bo", "cy")], [("ann", "cy"), ("cy", "ann")], methods=["dcne", "dsoi"])
      source target  dcne  dsoi
    0    ann     cy   1.0   0.5
    1     cy    ann   0.0   0.0
    """
    import pandas as pd

    scoring, resources = Scoring.checked(methods, horizon, seed), Resources.checked(backend, threads, memory)
    graph, ends = load_graph(graph), read_pairs(pairs)
    source, target = (pd.Series(end, dtype=object) if isinstance(end, list) else end.to_pandas() for end in ends)
    scores = score_columns(graph, ends, scoring, resources)
    return pd.DataFrame({"source": source, "target": target, **scores})


def score_columns(
    graph: Graph, ends: tuple[Column, Column], scoring: Scoring, resources: Resources
) -> dict[str, np.ndarray]:
    sources, targets = (graph.labels.find(end) for end in ends)
    unknown = (sources < 0) | (targets < 0)
    looped = (sources == targets) & ~unknown
    if (unknown | looped).any():
        log.warning(
            f"{counted(int((unknown | looped).sum()), 'pair')} scored 0: {unknown.sum():,} with a node that is not "
            f"in the graph, {looped.sum():,} with the same node twice"
        )
    valid = np.flatnonzero(~(unknown | looped))
    sources, targets = sources[valid], targets[valid]
    engine = open_engine(graph, resources, float(graph.degree[sources].sum()))
    columns = {method.name: np.zeros(len(unknown)) for method in scoring.methods}
    for group in scoring.passes():
        rows = score_pairs(engine, make_scorer(engine, group), group, sources, targets)
        for method, row in zip(group.methods, rows, strict=True):
            columns[method.name][valid] = row
    return columns
