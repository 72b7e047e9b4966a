"""Which links are hidden from the graph, for the trees to learn from, and which sources are looked at."""

import math
from typing import NamedTuple

import numpy as np

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import among, pair_ends
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.holdout import Split, random_split, split_off, split_off_nodes, time_split, whole_ties
from dirlp_gpu.numerics.maths import power

HIDDEN = 0.1
MORE_LISTED = 1.05  # times as many of its missing links are on the shortlist of a graph with a ninth more links
_POSITIVES = 15_000  # hidden links to learn from, over all rounds
_MORE_FOR_TWO_SIDES = 4  # times as many: there, the trees are a small part of the time
_FEW_SOURCES = 0.2  # of all
_EARLIEST_CUT = 0.75  # of the links, in order of time
_WEIGHT_OF_THE_EARLIEST = 0.4  # against the latest cut, since habits drift


class Round(NamedTuple):
    split: Split
    sources: np.ndarray  # ascending
    weight: float
    has_links: np.ndarray | None = None  # with attributes: the nodes that had a link before any was hidden
    is_new: np.ndarray | None = None  # the nodes whose links are all hidden, if it is a round for such

    def teaches(self, keys: np.ndarray) -> np.ndarray:
        """Which pairs are examples. Of a node that never had a link, nobody knows which links it lacks."""
        sources, targets = pair_ends(keys)
        is_example = keys >= 0
        if self.has_links is not None:
            has_links = device.beside(self.has_links, keys)
            is_example = has_links[sources] & has_links[targets]
        if self.is_new is not None:
            is_new = device.beside(self.is_new, keys)
            is_example &= is_new[sources] | is_new[targets]
        return is_example


def _positives(graph: Graph) -> int:
    return _POSITIVES * (1 if graph.items is None else _MORE_FOR_TWO_SIDES)


def _hidden_in_all(graph: Graph) -> int:
    """The two links of a tie teach little more than one. In a large graph's one round, few ties give both."""
    return _positives(graph) * (2 if graph.is_undirected and not hides_little(graph) else 1)


def count_for(graph: Graph) -> int:
    """Tiny graphs need more rounds, and can afford them."""
    hidden = round(HIDDEN * graph.link_count)
    affordable = int(np.clip(250 / math.sqrt(hidden), 12, 32))
    return min(math.ceil(_hidden_in_all(graph) / hidden), affordable)


def count_for_new_nodes(graph: Graph) -> int:
    """Further rounds, each of which hides all links of some nodes. Cuts in time have new nodes of their own."""
    return math.ceil(count_for(graph) / 2) * (graph.has_attributes and graph.activity is None)


def _shares_of_new_nodes(graph: Graph) -> np.ndarray | float:
    """Little can be learnt of new nodes on a side without attributes."""
    if graph.labels.first_item is None or graph.attributes is None or graph.pair_attributes:
        return HIDDEN
    described = {column.of_items for column in graph.attributes.columns}
    of_users, of_items = (2 * HIDDEN / len(described) if side in described else HIDDEN / 10 for side in (False, True))
    return np.where(graph.items, of_items, of_users)  # type: ignore[arg-type]


def _share_of_sources(graph: Graph) -> float:
    return _hidden_in_all(graph) / (count_for(graph) * round(HIDDEN * graph.link_count))


def hides_little(graph: Graph) -> bool:
    """On a large graph, there is one round, in which only a few sources have links hidden.

    What remains is so nearly the whole graph that one survey of it serves both fitting and ranking.
    """
    return graph.activity is None and HIDDEN * graph.link_count * _FEW_SOURCES > _positives(graph)


def round_of(graph: Graph, seed: int, number: int, in_ties: bool = True) -> Round:
    """Without `in_ties`, a large undirected graph loses single links, as it did for models that know no ties."""
    found = _round_of(graph, seed, number, in_ties)
    if not graph.has_attributes:
        return found
    has_links = found.split.train.degree > 0
    has_links[found.split.sources] = has_links[found.split.targets] = True
    return found._replace(has_links=has_links)


def _round_of(graph: Graph, seed: int, number: int, in_ties: bool) -> Round:
    rng, rounds = np.random.default_rng([seed, number, 2]), count_for(graph)

    def some_of(nodes: Graph) -> np.ndarray:
        is_drawn = rng.random(nodes.node_count) < _share_of_sources(graph)
        return np.flatnonzero(is_drawn & nodes.is_source).astype(np.uint32)

    if number >= rounds:
        is_new = rng.random(graph.node_count) < _shares_of_new_nodes(graph)
        return Round(split_off_nodes(graph, is_new), some_of(graph), 1.0, is_new=is_new)
    if hides_little(graph):
        sources, lists = some_of(graph), graph.copies.nearest
        with device.of(lists.out.start):
            links = device.download(lists.out.entries(lists.here(sources)))
        if not (in_ties and graph.is_undirected):
            return Round(split_off(graph, links[rng.random(len(links)) < HIDDEN]), sources, 1.0)
        # A tie between two of these sources must not be drawn twice.
        ends = graph.ends_of(links)
        links = links[(ends[0] < ends[1]) | ~among(ends[1], sources)]
        return Round(split_off(graph, whole_ties(graph, links[rng.random(len(links)) < HIDDEN])), sources, 1.0)
    if graph.activity is None:
        split = random_split(graph, round(HIDDEN * graph.link_count), [seed, number, 1])
        return Round(split, some_of(graph), 1.0)
    # Cuts go back from the latest, each followed by a ninth as many links again.
    latest = 1 - HIDDEN
    past = latest - number * min(HIDDEN, (latest - _EARLIEST_CUT) / max(rounds - 1, 1))
    split, weight = (
        time_split(graph, past, past / latest, graph.has_attributes),
        power(_WEIGHT_OF_THE_EARLIEST, number / max(rounds - 1, 1)),
    )
    return Round(split, some_of(split.train), float(weight))
