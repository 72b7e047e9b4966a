"""What times add to the terms of `stack`: how active each node and each link has been of late."""

import numpy as np

from dirlp_gpu.backends.cpu.runtime.maths import exp, power
from dirlp_gpu.backends.learned import RECENCY_SHIFT, ListTerms, PairTerms
from dirlp_gpu.graph.activity import Activity
from dirlp_gpu.graph.adjacency import pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.stack.features import MEMORIES
from dirlp_gpu.methods.stack.values import Profile

MOST_ACTIVE = 300  # nodes, all of whose pairs are shortlisted
_RECENT = 0.05  # the memory for shared neighbours
_LONGEST, _POWER, _OTHER_WAY = 0.4, 0.7, 0.3
_OLDEST = 40  # memories; anything older counts as that old, which keeps products far from underflow


class Recency:
    def __init__(self, graph: Graph, activity: Activity) -> None:
        self._graph, ages = graph, activity.ages()
        self._ends = {"out": graph.out.owners().astype(np.intp), "in": graph.out.nodes.astype(np.intp)}
        self._born, self._idle = ages[activity.first_rows()], np.ones(graph.link_count)
        np.minimum.at(self._idle, activity.links, ages)
        self._rows: Profile = {name: np.bincount(activity.links, _faded(ages, span)) for name, span in MEMORIES.items()}
        self._row_counts = np.bincount(activity.links)
        self.profile = self._profile()

    def _profile(self) -> Profile:
        nodes = self._graph.node_count
        profile: Profile = {"age": np.zeros(nodes), "idle": np.ones(nodes)}
        for side, end in self._ends.items():
            np.maximum.at(profile["age"], end, self._born)
            np.minimum.at(profile["idle"], end, self._idle)
            for name, span in MEMORIES.items():
                profile[f"{side}_{name}"] = np.bincount(end, self._rows[name], nodes)
                profile[f"new_{side}_{name}"] = np.bincount(end, _faded(self._born, span), nodes)
        # Memories of all lengths at once fade like a power of the age. A link in one way hints at links in the other.
        lately = sum(_faded(self._born, span) / power(span, _POWER) for span in (*MEMORIES.values(), _LONGEST))
        out, into = (np.bincount(end, lately, nodes) for end in self._ends.values())
        profile |= {"drive": out + _OTHER_WAY * into, "draw": into + _OTHER_WAY * out}
        return profile | {f"any_{name}": profile[f"out_{name}"] + profile[f"in_{name}"] for name in MEMORIES}

    def pair_terms(self, terms: PairTerms) -> PairTerms:
        graph, levels = self._graph, np.rint(63 * _faded(self._idle, _RECENT)).astype(np.uint8)
        ties, recency = pair_keys(terms.both.owners(), terms.both.nodes), np.zeros(len(terms.sides), np.uint8)
        for keys in (graph.link_keys, pair_keys(graph.out.nodes, graph.out.owners())):
            np.maximum.at(recency, np.searchsorted(ties, keys), levels)
        return terms._replace(sides=terms.sides | recency << RECENCY_SHIFT, reverse=self._of_in_links())

    def _of_in_links(self) -> np.ndarray:
        """Each link's recent rows, its two ages and all its rows. All are above 0, which stands for no link."""
        lately = 1 + np.sum(list(self._rows.values()), axis=0)
        values = np.c_[lately, 2 - self._born, 2 - self._idle, self._row_counts].astype(np.float32)
        of_in_links = np.empty_like(values)
        of_in_links[self._graph.place_in_into] = values
        return of_in_links

    def of_links(self) -> np.ndarray:
        """How recently each link was active, from 1 down."""
        return _faded(self._idle, MEMORIES["long"]).astype(np.float32)

    def listing(self, listing: ListTerms) -> ListTerms:
        """The recently active stand in for the popular."""
        lately = self.profile["new_out_middle"] + self.profile["new_in_middle"] + np.sqrt(self.profile["any_middle"])
        ranked, popular, items = (
            np.argsort(-lately, kind="stable").astype(np.uint32),
            listing.popular.copy(),
            self._graph.items,
        )
        sources, ranked = (ranked, ranked) if items is None else (ranked[~items[ranked]], ranked[items[ranked]])
        popular[sources[:MOST_ACTIVE]] = np.maximum(popular[sources[:MOST_ACTIVE]], MOST_ACTIVE)
        return listing._replace(ranked=ranked, popular=popular)


def _faded(ages: np.ndarray, memory: float) -> np.ndarray:
    return exp(-np.minimum(ages / memory, _OLDEST))
