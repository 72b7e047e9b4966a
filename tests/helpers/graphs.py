"""Named toy graphs, seeded random ones, and the real networks."""

import os
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp


def matrix(links, nodes=None):
    links = np.array(links, int).reshape(-1, 2)
    nodes = nodes or links.max() + 1
    return (sp.csr_array((np.ones(len(links)), links.T), shape=(nodes, nodes)) > 0).astype(float)


def star(leaves):
    """Every leaf links to the hub, node 0, and back: all pairs of leaves tie."""
    return matrix([link for leaf in range(1, leaves + 1) for link in ((0, leaf), (leaf, 0))])


def cycle(nodes):
    return matrix([(node, (node + 1) % nodes) for node in range(nodes)])


def complete(nodes):
    return sp.csr_array(1 - np.eye(nodes))


def random_graph(nodes, links, seed, skew=2.0, mutual=0.3):
    """Degrees are skewed, some links are returned, and the hubs are scattered over the labels."""
    rng = np.random.default_rng(seed)
    pairs = rng.permutation(nodes)[(rng.random((links, 2)) ** skew * nodes).astype(int)]
    pairs = np.concatenate([pairs, pairs[: int(mutual * links), ::-1]])
    return matrix(pairs[pairs[:, 0] != pairs[:, 1]], nodes)


def communities(groups, size, seed, density=0.35):
    """Dense groups in which links are mostly returned: a graph with something to learn."""
    rng = np.random.default_rng(seed)
    group = np.arange(groups * size) // size
    links = (group[:, None] == group) & (rng.random((len(group),) * 2) < density / 2)
    links |= links.T & (rng.random(links.shape) < 0.8)
    np.fill_diagonal(links, False)
    return sp.csr_array(links.astype(float))


def near_cliques(sizes, seed):
    """Groups in which nearly all link to all, with a few links between them."""
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(len(sizes)), sizes)
    links = (group[:, None] == group) ^ (rng.random((len(group),) * 2) < 0.015)
    np.fill_diagonal(links, False)
    return sp.csr_array(links.astype(float))


TOYS = {
    "no links": matrix([], 3),
    "one link": matrix([(0, 1)]),
    "no candidates": matrix([(0, 1), (1, 0)]),
    "star": star(6),
    "cycle": cycle(7),
    "complete": complete(5),
    "diamond": matrix([(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (4, 0), (3, 0)], 6),
}
RANDOM = {
    "sparse": random_graph(40, 50, seed=1, skew=1),
    "hubs": random_graph(45, 220, seed=2, skew=3),
    "dense": random_graph(18, 200, seed=3, skew=1),
}


def network(name):
    """A file under DIRLP_NETWORKS."""
    folder = os.environ.get("DIRLP_NETWORKS")
    if not folder or not Path(folder, name).exists():
        pytest.skip(f"needs {name} under the folder that DIRLP_NETWORKS names; see docs/contributing.md")
    return Path(folder, name)


def network_matrix(name):
    links = np.loadtxt(network(f"edges/{name}.txt"), int)
    return matrix(np.unique(links, return_inverse=True)[1].reshape(-1, 2))


def timed(nodes, rows, seed=0):
    """Messages in order of time, mostly among the few who are active just then."""
    import pandas as pd

    rng = np.random.default_rng(seed)
    lately = np.arange(rows) * 3 * nodes // rows * 7 // 10
    ends = np.where(
        rng.random((2, rows)) < 0.7, lately + rng.integers(0, nodes // 4, (2, rows)), rng.integers(0, nodes, (2, rows))
    )
    sources, targets = rng.permutation(nodes)[ends % nodes]
    return pd.DataFrame({"source": sources, "target": targets, "time": 1_700_000_000 + 3600 * (np.arange(rows) // 2)})


def plays(users=90, items=60, rows=900, seed=0):
    """Users of three tastes, with numbers that the items share."""
    import pandas as pd

    rng = np.random.default_rng(seed)
    user = rng.integers(users, size=rows)
    item = np.where(
        rng.random(rows) < 0.9, user % 3 + 3 * rng.integers(items // 3, size=rows), rng.integers(items, size=rows)
    )
    return pd.DataFrame({"user": user, "item": item, "rating": rng.integers(1, 6, rows), "time": np.arange(rows)})


def papers(nodes=120, links=700, topics=4, seed=0):
    """Citations within topics, and a table of every kind of attribute. The last tenth of the papers has no links."""
    import pandas as pd

    rng, linked = np.random.default_rng(seed), nodes - nodes // 10
    topic, sources = np.arange(nodes) % topics, rng.integers(linked, size=links)
    targets = rng.integers(linked // topics, size=links) * topics + topic[sources]
    table = {
        "paper": np.arange(nodes),
        "words": [" ".join(f"w{each}x{word}" for word in rng.integers(12, size=6)) for each in topic],
        "tags": [[f"t{each}", f"any{rng.integers(5)}"] for each in topic],
        "venue": [f"venue {each}" for each in topic],
        "year": 2000.0 + 5 * topic + rng.integers(3, size=nodes),
        "embedding": list(np.round(np.eye(topics)[topic] + rng.normal(0, 0.2, (nodes, topics)), 3)),
    }
    return pd.DataFrame({"source": sources, "target": targets}), pd.DataFrame(table)


def world(people=240, cities=30, countries=6):
    """People are citizens of the country of their city, and friendship is mutual."""
    import pandas as pd

    rng = np.random.default_rng(0)
    born = rng.integers(cities, size=people)
    rows = [(f"city{city}", "lies_in", f"land{city % countries}") for city in range(cities)]
    rows += [(f"p{person}", "born_in", f"city{city}") for person, city in enumerate(born)]
    rows += [(f"p{person}", "citizen_of", f"land{city % countries}") for person, city in enumerate(born)]
    friends = {tuple(sorted(pair)) for pair in rng.integers(people, size=(200, 2)) if pair[0] != pair[1]}
    return pd.DataFrame(
        rows + [(f"p{a}", "friend", f"p{b}") for pair in sorted(friends) for a, b in (pair, pair[::-1])],
        columns=["source", "relation", "target"],
    )
