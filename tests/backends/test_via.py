"""Each way of finding `via` agrees with the definition: queued, read, searched and looked up in the hubs' bits."""

import numpy as np
import pytest
import scipy.sparse as sp

from dirlp_gpu.backends.cpu.select import via
from dirlp_gpu.graph.adjacency import Adjacency

NODES = 300


def lists_of_all_lengths(rng):
    """Most are about as long as one vector or two. The last are short, where a vector would reach past the end."""
    lengths = np.r_[rng.choice([0, 1, 5, 31, 32, 33, 63, 64, 65, 129, 280], NODES - 3), 9, 0, 2]
    return np.array([rng.permutation(NODES) < length for length in lengths])


@pytest.mark.parametrize("hub_words", [0, 1, 16])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("per_source", [1, 10, 50])
def test_via_is_the_best_three(monkeypatch, hub_words, weighted, per_source):
    monkeypatch.setattr(via, "MOST_WORDS", hub_words)
    rng = np.random.default_rng(per_source)
    first, second = lists_of_all_lengths(rng), lists_of_all_lengths(rng)
    merits = rng.integers(1, 5, second.shape) if weighted else np.tile(-second.sum(axis=1)[:, None], NODES)
    finder = via.Via(
        *(Adjacency.of(sp.csr_array(each)) for each in (first, second)), merits[second] if weighted else None
    )
    sources = np.repeat(np.arange(NODES, dtype=np.uint32), per_source)
    targets = np.concatenate([rng.permutation(NODES)[:per_source] for _ in range(NODES)]).astype(np.uint32)
    for source, target, found in zip(sources, targets, finder.of(sources, targets).tolist(), strict=True):
        between = np.flatnonzero(first[source] & second[:, target])
        best = between[np.argsort(-merits[between, target], kind="stable")].tolist()
        assert found == [*best, *[via.NONE] * 3][:3]
