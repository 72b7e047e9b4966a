"""How many planted links `spurious` finds, beside the formulas. The planting here shares no code with its own."""

import logging
import random
from functools import partial

import numpy as np
import pandas as pd

import dirlp_gpu as dirlp
from benchmarks.measure import THREADS, once, table, target
from benchmarks.paper import networks
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.support.notices import log

Link = tuple[int, int]
_FOLDS, _LINKS_FOR_EACH_PLANTED = 10, 19


def _planted(links: list[Link], by_degree: bool) -> set[Link]:
    rng, known, planted = random.Random(0), set(links), set[Link]()
    nodes = sorted({node for link in links for node in link})
    while len(planted) < len(links) // _LINKS_FOR_EACH_PLANTED:
        pair = (rng.choice(links)[0], rng.choice(links)[1]) if by_degree else (rng.choice(nodes), rng.choice(nodes))
        if pair[0] != pair[1] and pair not in known:
            planted.add(pair)
    return planted


def _best_formula(links: np.ndarray, planted: set[Link]) -> float:
    """Each link is scored with its tenth hidden, and the lowest scores are the doubtful ones. Ties fall at random."""
    links = np.random.default_rng(0).permutation(links)
    fold_of = np.arange(len(links)) % _FOLDS
    scores = pd.concat(
        dirlp.score(links[fold_of != fold], links[fold_of == fold], "formulas") for fold in range(_FOLDS)
    )
    is_planted = np.array([pair in planted for pair in zip(scores.pop("source"), scores.pop("target"), strict=True)])
    return max(is_planted[np.argsort(scores[name].to_numpy(), kind="stable")[: len(planted)]].mean() for name in scores)


def _row(name: str, graph: Graph) -> list[object]:
    links, row = list(zip(graph.out.owners().tolist(), graph.out.nodes.tolist(), strict=True)), []
    for by_degree in (True, False):
        planted = _planted(links, by_degree)
        both = dirlp.read_graph(np.array([*links, *planted]))
        seconds, found = once(partial(dirlp.spurious, both, top=len(planted), threads=THREADS))
        precision = len(planted.intersection(zip(found["source"], found["target"], strict=True))) / len(planted)
        row += [precision, float(_best_formula(np.array([*links, *planted]), planted))]
    return [name, *row, seconds / once(partial(dirlp.predict, both, "stack", per_source=10, threads=THREADS))[0]]


def spurious() -> None:
    log.setLevel(logging.ERROR)
    dirlp.spurious(dirlp.example())  # compiles
    rows = [_row(name, graph) for name, graph in networks().items()]
    header = ["network", "ends by degree", "best formula", "uniform ends", "best formula", "time, against stack"]
    table("Precision, with one link in twenty planted", header, rows)
    for column in (1, 3) if rows else ():
        values = np.array([row[column] for row in rows], float)
        formulas = np.median(np.array([row[column + 1] for row in rows], float))
        target(f"{header[column]}, median (the best formula's: {formulas:.2f})", float(np.median(values)), least=0.5)
        target(f"{header[column]}, lowest", values.min(), least=0.1)
    if rows:
        target("most time", np.array([row[-1] for row in rows], float).max(), most=5)
