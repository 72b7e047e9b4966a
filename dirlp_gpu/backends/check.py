"""The self-check: a backend scores a small graph that reaches every kernel, beside `cpu_reference`."""

from collections.abc import Callable

import numpy as np

import cpu_reference
from dirlp_gpu.backends.contract import Engine, Filter, Want
from dirlp_gpu.backends.formulas import ALG1, ALG2, ALG2R, DJID, DPAT, SUM, Formula
from dirlp_gpu.backends.selection import count_against
from dirlp_gpu.backends.terms import ProbeTerms, Walk, terms_of
from dirlp_gpu.errors import DirlpError
from dirlp_gpu.graph import Graph, pair_keys
from dirlp_gpu.labels import Labels

_NODES = 32
_CASES = (
    ("alg2", Formula("eta", ALG2), 2),
    ("alg2r", Formula("eta", ALG2R), 3),
    ("alg1", Formula("pi", ALG1), 2),
    ("dada", Formula("inverse_log", SUM), 2),
    ("djid", Formula("count", DJID), 2),
    ("dpat", Formula("degrees", DPAT), 2),
)


def _compare(what: str, actual: np.ndarray, expected: np.ndarray) -> None:
    if actual.shape != expected.shape or not np.allclose(actual, expected, rtol=0, atol=1e-9):
        raise DirlpError(f"{what} differ from the reference")


def check(engine_for: Callable[[Graph], Engine]) -> None:
    """Raises DirlpError at the first difference."""
    ends = (np.random.default_rng(0).random((2, 130)) ** 2.5 * _NODES).astype(np.int64)
    graph = Graph.from_pairs(ends[0], ends[1], Labels.numbered(_NODES))
    engine = engine_for(graph)
    nodes = np.arange(_NODES, dtype=np.uint32)
    pairs = np.argwhere(~np.eye(_NODES, dtype=bool))[::7].astype(np.uint32).T.copy()
    for name, formula, horizon in _CASES:
        scorer = engine.scorer(terms_of(graph, formula, horizon), [formula.number])
        expected = cpu_reference.scores(graph.out.matrix(), name, horizon)
        _compare(f"{name} scores of given pairs", scorer.score(*pairs)[0], expected[tuple(pairs)])
        expected[graph.out.owners(), graph.out.nodes] = 0
        listed = scorer.select(nodes, Want(_NODES))
        _compare(f"{name} scores", listed.scores, expected[listed.sources, listed.targets])
        in_order = -np.sort(-expected, axis=1)
        _compare(f"{name} rankings", listed.scores, in_order[in_order > 0])
        best = np.sort(listed.scores)[-20:]
        _compare(f"{name} winners", np.sort(scorer.select(nodes, Want(10, 10, floor=best[0])).scores), best[10:])
        some = Filter(nodes[::3].copy(), np.sort(pair_keys(listed.sources, listed.targets))[::2].copy())
        allowed = listed.scores[some.allows(listed.sources, listed.targets)]
        _compare(f"{name} filtered rankings", scorer.filtered(some).select(nodes, Want(_NODES)).scores, allowed)
        if name != "dpat":
            thresholds = np.unique(listed.scores[::9])
            _compare(f"{name} counts", scorer.counter([thresholds])(nodes)[0], count_against(thresholds, listed.scores))

    value, damping = (1 << 20) + graph.degree, graph.degree + 1
    terms = ProbeTerms(Walk(graph.out, graph.into, value), graph.out, graph.into, damping, shift=20, sample=8)
    links = graph.out.matrix()
    sums = cpu_reference.probe(links, links, links.T, graph.degree, damping, 8, pairs.T)
    _compare("path sums", engine.prober(terms)(*pairs), np.vstack([(sums[0] << 20) + sums[1], sums[2:]]))
