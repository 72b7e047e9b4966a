"""The reference against values worked out from the formulas, and against enumerated paths."""

import heapq
from itertools import pairwise, permutations
from math import inf, log, sqrt

import numpy as np
import pytest
import scipy.sparse as sp

import cpu_reference
from tests.helpers.graphs import TOYS, matrix, random_graph

# 0→1→3 and 0→2→3, with 0→4 and 5→3, 6→3 beside them: out(0) = 3, in(3) = 4, c = 2; k(1) = 2, k(2) = 3.
KITE = matrix([(0, 1), (0, 2), (1, 3), (2, 3), (0, 4), (5, 3), (6, 3), (2, 4)])


@pytest.mark.parametrize(
    ("method", "expected"),
    {
        "dada": 1 / log(2) + 1 / log(3),
        "dcne": 2,
        "dhdi": 2 / 4,
        "dhpi": 2 / 3,
        "djid": 2 / 5,
        "dlhn": 2 / 12,
        "dsai": 2 / sqrt(12),
        "dsoi": 2 / 7,
        "dpat": 12,
    }.items(),
)
def test_local_formulas(method, expected):
    scores = cpu_reference.scores(KITE, method)
    assert scores[0, 3] == pytest.approx(expected, abs=1e-14)
    assert scores[3, 0] == 0


def test_path_formulas_on_a_chain():
    chain = matrix([(0, 1), (1, 2), (1, 3)])
    scale = log(3) + log(2)
    pi_01 = pi_02 = 2 * log(2) / scale
    assert cpu_reference.scores(chain, "alg1")[0, 2] == pytest.approx(1 / (1 + (pi_01 + 1) / pi_02))
    # The middle node has the largest degree, so g = 1 and every eta is 0.
    assert cpu_reference.scores(chain, "alg2")[0, 2] == pytest.approx(pi_02 / (1 + 2 * pi_01 + 2))


def test_path_formulas_with_attraction_and_a_reverse_link():
    # The triangle 0→1→2→0, with 2→3 to make node 2 the hub.
    graph = matrix([(0, 1), (1, 2), (2, 0), (2, 3)])
    small, g = 2 * log(2) / (log(3) + log(2)), log(4) / log(5)
    eta = 1 - (2 * g + 1) / 3  # of any pair whose one shared neighbour is 0 or 1
    w_01, w_12, w_20 = 2 * small, 2 * small / (1 + eta), 2 / (1 + eta)
    assert cpu_reference.link_weights(graph)[2, 0] == pytest.approx(w_20)
    assert cpu_reference.scores(graph, "alg2")[0, 2] == pytest.approx((small + eta) / (1 + w_01 + w_12))
    assert cpu_reference.scores(graph, "alg2r")[0, 2] == pytest.approx((small + eta) / (1 + w_20))
    assert cpu_reference.scores(graph, "alg2r")[3, 2] == 0  # 2→3 is a link, but d is infinite
    assert cpu_reference.scores(graph, "alg2")[0, 3] == 0
    assert cpu_reference.scores(graph, "alg2", horizon=3)[0, 3] == pytest.approx(small / (1 + w_01 + w_12 + 2))


@pytest.mark.parametrize("horizon", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_distances_equal_enumerated_paths(seed, horizon):
    weights = random_graph(7, 14, seed, skew=1)
    weights.data = np.random.default_rng(seed).random(weights.nnz) ** 3 + 0.01
    length = np.where(weights.toarray() > 0, weights.toarray(), inf)
    expected = np.where(np.eye(7), 0, inf)
    for links in range(1, horizon + 1):
        for path in permutations(range(7), links + 1):
            expected[path[0], path[-1]] = min(expected[path[0], path[-1]], sum(length[step] for step in pairwise(path)))
    np.testing.assert_allclose(cpu_reference.distances(weights, horizon), expected)


def test_dijkstra_cut_off_at_the_horizon_would_miss_a_path():
    lengths = {(0, 1): 1, (1, 2): 1, (0, 2): 5, (2, 3): 1}
    settled, queue = {}, [(0, 0, 0)]
    while queue:
        distance, links, node = heapq.heappop(queue)
        if settled.setdefault(node, distance) == distance and links < 2:
            for (tail, head), length in lengths.items():
                if tail == node:
                    heapq.heappush(queue, (distance + length, links + 1, head))
    assert 3 not in settled  # it settles node 2 over two links, and then may not go on
    weights = sp.csr_array((list(lengths.values()), np.array(list(lengths)).T), shape=(4, 4))
    assert cpu_reference.distances(weights, 2)[0].tolist() == [0, 1, 2, 6]


@pytest.mark.parametrize("method", cpu_reference.METHODS)
def test_no_links_score_zero(method):
    assert not cpu_reference.scores(TOYS["no links"], method).any()
