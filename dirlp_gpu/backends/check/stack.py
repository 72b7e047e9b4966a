"""The self-check of the kernels of `stack`."""

import numpy as np
import scipy.sparse as sp

from cpu_reference import stack
from cpu_reference import trees as plain_trees
from dirlp_gpu.backends import arithmetic, trees
from dirlp_gpu.backends.check.comparing import NODES, compare, compare_counts
from dirlp_gpu.backends.contract import Engine, Want
from dirlp_gpu.backends.growing import BORDERS, SPLIT_LANES, Task
from dirlp_gpu.backends.learned import (
    ALIKE,
    DOT,
    FAR,
    KINDS,
    LEAVES,
    MATCH,
    MEASURED,
    MINUS,
    NEAR,
    OVER,
    PLUS,
    SHARED,
    SOURCE,
    TARGET,
    TIMES,
    Forest,
    ListTerms,
    PairTerms,
    Routes,
    Step,
    curve_places,
)
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.numerics.via import MOST_VIA
from dirlp_gpu.support.notices import ignore


def check_stack(engine: Engine, pairs: np.ndarray) -> None:
    links = engine.graph.out.matrix().toarray().astype(int)
    sums = [stack.path_sums(links, 0 * links, i) for i in range(NODES)]
    _check_ranking(engine, pairs, links, sums)
    _check_shortlists(engine, links, sums)
    _check_via(engine, pairs[:, ::8].copy())
    _check_spreading(engine)
    _check_arithmetic(engine)
    _check_trees(engine)


def _check_ranking(engine: Engine, pairs: np.ndarray, links: np.ndarray, sums: list[np.ndarray]) -> None:
    """With a program that has every operation, and one tree. The shortlist has room for all."""
    graph, rng, ones = engine.graph, np.random.default_rng(0), np.ones(NODES, np.int32)
    columns, vectors = rng.random((NODES, 2), np.float32) + 1, rng.integers(-9, 9, (NODES, 5), np.int16)
    steps = [(SOURCE, 0, 0, 0), (TARGET, 1, 0, 0), (DOT, 0, 2, 3), (MATCH, 1, 0, 0)]
    program = np.array(steps + [(each, MEASURED, MEASURED + 1, 0) for each in (PLUS, MINUS, TIMES, OVER)], np.int32)
    terms = PairTerms.of(engine.topology)._replace(columns=columns, vectors=vectors, program=program, looks_around=True)
    second = graph.into.matrix(columns[graph.into.nodes, 0])
    route = Weighted.alike(graph.out, np.float32(1)), Weighted.of(second)
    tables, dense = Weighted.stacked(route), np.array([links, second.toarray()])
    offers = sp.csr_array(np.tril(rng.random((NODES, NODES), np.float32), -NODES // 2))
    terms = terms._replace(tables=tables.lists, table_values=tables.weights, offered=Adjacency.of(offers))
    describer = engine.describer(terms._replace(routes=Routes.of([route]), offered_weights=offers.data))

    def slots_of(i: int, j: int) -> np.ndarray:
        measured = np.r_[
            stack.measured(links, sums[i], links[j, [i]], j), stack.routed([(links, second.toarray())], i, j)
        ]
        return stack.run_program(program, measured, columns[[i, j]], vectors[[i, j]], dense[:, [i, j]])

    expected = np.array([slots_of(i, j) for i, j in pairs.T])
    actual = describer.slots(pairs[0], pairs[1], np.arange(expected.shape[1], dtype=np.int32))
    compare("stack's features", 1e-4 * np.arcsinh(actual, dtype=float), 1e-4 * np.arcsinh(expected))  # to 5 digits

    nodes, forest = np.arange(NODES, dtype=np.uint32), _one_split(SHARED, 1)
    scorer, curve = describer.scorer(ListTerms(4 * ones, NODES * ones, nodes), forest), forest.curve
    listed = scorer.select(nodes, Want(NODES))
    scores = stack.along_curve(np.where(np.array(sums)[:, :, 8] > 1, -1.1, -2.3), curve) * (1 - links - np.eye(NODES))
    in_order = -np.sort(-scores, axis=1)
    compare("stack's scores", listed.scores, scores[listed.sources, listed.targets])
    compare("stack's rankings", listed.scores, in_order[in_order > 0])
    compare("stack's lists", scorer.select(nodes, Want(3)).scores, in_order[:, :3][in_order[:, :3] > 0])
    compare_counts("stack's", scorer, listed.scores)


def _check_shortlists(engine: Engine, links: np.ndarray, sums: list[np.ndarray]) -> None:
    """Short ones, from the usual number of like nodes and from more."""
    describer, nodes, places = engine.describer(PairTerms.of(engine.topology)), np.arange(NODES, dtype=np.uint32), 6
    for alike in (ALIKE, 2 * ALIKE):
        listing = ListTerms(np.full(NODES, places, np.int32), np.zeros(NODES, np.int32), nodes, alike=alike)
        listed, parts = describer.shortlist(listing, nodes), np.zeros((NODES, NODES))
        parts[listed.sources, listed.targets] = listed.scores // 2**32
        expected = np.array([stack.near_and_far(links, sums[i], i, places, alike) for i in range(NODES)])
        compare("stack's shortlists", parts, NEAR * expected[:, 0] + FAR * expected[:, 1])


def _check_spreading(engine: Engine) -> None:
    values, lists = np.random.default_rng(0).integers(-9, 9, (NODES, 3)).astype(np.float32), engine.graph.out
    expected = stack.spread(lists.matrix().toarray(), values[:, 0], 0.5, values)
    compare("sums over neighbours", engine.spread([Step(lists, values[:, 0].copy(), 0.5)], values), expected)


def _check_via(engine: Engine, pairs: np.ndarray) -> None:
    both, links = PairTerms.of(engine.topology).both, engine.graph.out.matrix().toarray()
    found = device.download(engine.via(both, both, None).of(*map(engine.topology.here, pairs)))
    compare(
        "the nodes between pairs", found, np.array([stack.via(links | links.T, i, j, MOST_VIA) for i, j in pairs.T])
    )


def _check_arithmetic(engine: Engine) -> None:
    """Where NumPy itself is the definition, the bits must be its own."""
    here, values = engine.topology.here, np.random.default_rng(0).random((NODES, 21), np.float32)
    whole, start = np.rint(99 * values), np.array([0, 2, 2, 5])
    sums = here(np.zeros((2, 3), np.int64))
    arithmetic.add_rows_at(sums, here(np.array([1, 0, 1], np.uint32)), here(whole[:3]))
    for what, actual, expected in (
        ("random numbers", arithmetic.uniform(0, values.size, sums), values.ravel()),
        ("powers", arithmetic.exp(here(values)), np.exp(values, dtype=float)),
        ("logs", arithmetic.log(here(values + 1)), np.log(values + 1, dtype=float)),
        ("sums of rows", arithmetic.sum_rows(here(values)), values.sum(axis=1)),
        ("sums of columns", arithmetic.sum_columns(here(values)), values.sum(axis=0, dtype=float)),
        ("sums of runs", arithmetic.sums_of_runs(here(start), here(np.arange(5.0))), np.array([1, 0, 9])),
        ("sums at nodes", sums, np.array([whole[1, :3], whole[0, :3] + whole[2, :3]])),
        ("products of columns", arithmetic.gram(here(whole.astype(float))), whole.T @ whole),
        ("turned rows", arithmetic.turned(here(whole.astype(float)), whole[:21].astype(float)), whole @ whole[:21]),
    ):
        compare(what, device.download(actual), expected)


def _check_trees(engine: Engine) -> None:
    """Two trees of three leaves, on two features; and a tree of one split."""
    rng, rows = np.random.default_rng(0), 200
    values, columns = rng.random((rows, 2), np.float32), np.arange(SPLIT_LANES) % 2
    features, borders = engine.topology.here(values), np.linspace(0, 1, BORDERS + 1, dtype=np.float32)
    bins = trees.bins(features, columns, np.tile(borders, (SPLIT_LANES, 1)), threads=1)
    plain_bins = np.searchsorted(borders, values)
    compare("bins", device.download(bins), plain_bins[:, columns])
    labels, log_odds = 1.0 * (values @ [2, 1] > 1.5), np.zeros(rows)
    tried = rng.integers(24, 40, (2, 5, 2), np.uint8)
    task = Task(
        np.arange(rows, dtype=np.uint32),
        labels,
        np.ones(rows),
        log_odds,
        np.zeros(2, np.int32),
        tried[:, :, columns].copy(),
    )
    for nodes, its_borders in zip(trees.grow(bins, [task], 0.5, 1, ignore)[0], tried, strict=True):
        steps, leaves = plain_trees.grow(plain_bins, labels, log_odds, task.unit, its_borders)
        compare("grown trees", nodes["value"], 0.5 * np.array(steps))
        log_odds = log_odds + nodes["value"][leaves]

    forest, is_right = _one_split(1, 0.5), values[:, 1] > 0.5
    credits = np.arange(len(forest.leaves) * KINDS, dtype=np.float32).reshape(-1, KINDS)
    credits[LEAVES:] = 0
    compare("log-odds", device.download(trees.log_odds(forest, features)), forest.leaves[1 * is_right])
    compare("credits", device.download(trees.credits(forest, credits, features)), credits[1 * is_right])


def _one_split(slot: int, threshold: float) -> Forest:
    split = np.array([slot], np.int32), np.array([threshold], np.float32), np.array([2], np.uint32)
    leaves, curve = np.r_[-2.3, -1.1, np.zeros(4 * LEAVES - 2)], -np.log1p(np.exp(-curve_places()))
    return Forest(np.array([0, 1], np.int32), *split, leaves, curve)
