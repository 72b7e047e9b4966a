"""Why a pair scores what it does."""

import math
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from dirlp_gpu.backends.choose import open_engine
from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.terms import path_terms
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph import Adjacency, Graph
from dirlp_gpu.io.read import load_graph
from dirlp_gpu.io.values import label_columns
from dirlp_gpu.methods.scoring import Scoring, make_scorer
from dirlp_gpu.methods.table import Method
from dirlp_gpu.resources import Resources

if TYPE_CHECKING:
    import pandas as pd

    from dirlp_gpu.methods.stack.scorer import StackScorer

_REASONS = 6


class Term(NamedTuple):
    term: str
    value: Any
    meaning: str


def explain(
    graph: Any,
    source: Hashable,
    target: Hashable,
    method: str = "alg2",
    *,
    horizon: int = 2,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> "pd.DataFrame":
    """One pair's score and what it is made of, as a table of term, value and meaning.

    >>> terms = explain([("ann", "bo"), ("bo", "cy")], "ann", "cy").set_index("term")["value"]
    >>> terms["path"], terms["pi"]
    (['ann', 'bo', 'cy'], 1.0)
    """
    import pandas as pd

    scoring, resources = Scoring.of_one(method, horizon, seed), Resources.checked(backend, threads, memory)
    return pd.DataFrame(explanation(load_graph(graph), source, target, scoring, resources))


def explanation(graph: Graph, source: Hashable, target: Hashable, scoring: Scoring, resources: Resources) -> list[Term]:
    i, j = _node(graph, source), _node(graph, target)
    if i == j:
        raise InputError(f"the source and the target are both {source!r}; name two different nodes")
    engine = open_engine(graph, resources, graph.link_count)
    pair = np.array([i], np.uint32), np.array([j], np.uint32)
    method, scorer = scoring.method, make_scorer(engine, scoring)
    shared = _between(graph, i, j)
    terms = [
        Term("score", float(scorer.score(*pair)[0, 0]), f"{method.name}: {method.text}"),
        Term("is_link", bool(graph.has_links(*pair)[0]), "whether the source links to the target already"),
        Term("out_degree", int(graph.out_degree[i]), "links from the source"),
        Term("in_degree", int(graph.in_degree[j]), "links to the target"),
        Term("c", len(shared), "number of shared neighbours"),
        Term("shared_neighbours", [graph.labels[v] for v in shared], "nodes v with source → v → target"),
    ]
    if method.uses_horizon:
        terms += _path_terms(engine, method, scoring.horizon, i, j)
    if method.terms == "model":
        terms += _reasons(cast("StackScorer", scorer).reasons(*pair))
    return terms


def _reasons(reasons: list[tuple[str, float, float]]) -> Iterator[Term]:
    if not reasons:
        yield Term("shortlisted", False, "the pair is not among the source's nearest candidates, so it scores 0")
    for rank, (words, value, added) in enumerate(reasons[:_REASONS], 1):
        effect = f"{'raises' if added > 0 else 'lowers'} the odds {math.exp(abs(added)):.2f} times"
        yield Term(f"reason_{rank}", value, f"{words}: {effect}")


def _node(graph: Graph, label: Hashable) -> int:
    node = int(graph.labels.find(label_columns("the pair", [label])[0])[0])
    if node < 0:
        raise InputError(f"the node {label!r} is not in the graph; labels must match exactly")
    return node


def _between(graph: Graph, i: int, j: int) -> np.ndarray:
    return np.intersect1d(graph.out.row(i), graph.into.row(j), assume_unique=True)


def _path_terms(engine: Engine, method: Method, horizon: int, i: int, j: int) -> Iterator[Term]:
    graph = engine.graph
    terms = path_terms(graph, method, horizon)
    weights = engine.link_weights(terms)
    distance, path = _shortest_path(graph.out, weights, i, j, terms.horizon)
    yield Term("pi", float(terms.out_term[i] + terms.in_term[j]), "popularity of both ends, from 0 to 1")
    if terms.with_eta:
        backward = _between(graph, j, i)
        a, b = (math.exp(-terms.log_g[nodes].sum() * terms.unit) for nodes in (_between(graph, i, j), backward))
        yield Term("reverse_neighbours", [graph.labels[v] for v in backward], "nodes v with target → v → source")
        yield Term("a", a, "product of g over the shared neighbours")
        yield Term("b", b, "product of g over the reverse neighbours")
        yield Term("eta", 1 - (a * b + (a + b)) / 3, "attraction: 1 - (a * b + a + b) / 3")
    yield Term("d", distance, f"least weight of a path of at most {horizon} links; if inf, the score is 0")
    yield Term("path", [graph.labels[v] for v in path], "that path")
    if method.name == "alg2r":
        reverse = weights[graph.out.start[j] + np.flatnonzero(graph.out.row(j) == i)].min(initial=math.inf)
        yield Term("reverse_weight", float(reverse), "weight of the link target → source; inf if there is none")


def _shortest_path(out: Adjacency, weights: np.ndarray, i: int, j: int, horizon: int) -> tuple[float, list[int]]:
    """The kernels keep distances only, so the path is found again here, remembering each round's steps."""
    distance = np.full(len(out.start) - 1, math.inf)
    distance[i] = 0
    frontier = np.array([i])
    rounds: list[tuple[np.ndarray, np.ndarray]] = []
    while len(frontier) and len(rounds) < horizon:
        links = out.entries(frontier)
        tails, heads = np.repeat(frontier, out.start[frontier + 1] - out.start[frontier]), out.nodes[links]
        through = distance[tails] + weights[links]
        shorter = through < distance[heads]
        np.minimum.at(distance, heads, through)
        shortest = shorter & (through == distance[heads])
        frontier, first = np.unique(heads[shortest], return_index=True)
        rounds.append((frontier, tails[shortest][first]))
    path = [j] if distance[j] < math.inf else []
    for reached, came_from in reversed(rounds if path else []):
        path[:0] = came_from[reached == path[0]].tolist()
    return float(distance[j]), path
