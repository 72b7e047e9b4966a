"""The reason for a pair under `stack`: the kind of feature that raised its score most, of those that are true of it.

A feature may raise a score by being absent, as a reverse link does among citations. That is no reason to show anyone.
"""

import re

import numpy as np

from dirlp_gpu.backends.cpu.learned.trees import add_up_credits, room_for
from dirlp_gpu.backends.cpu.select.via import NONE, Via
from dirlp_gpu.backends.learned import LEAVES
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.reasons import Reason, Reasoned
from dirlp_gpu.methods.stack.model import KINDS, Model
from dirlp_gpu.methods.stack.terms import Prepared

_LATELY = 0.1  # of all rows
# By the start of a feature's name; the first that fits. What is left says how many links the ends usually have.
_KINDS = {
    Reason.returns_link: "reverse|expected_strength",
    Reason.recent: r"(source|target)_(age|idle|drive|draw|\w+_(short|middle|long))|both_|drive_|latest",
    Reason.similar_items: "alike|niche|favourite",
    Reason.same_group: "groups|diffusion|peers",
    Reason.longer_paths: r"three_links|\w+_(total|best)",
    Reason.shared_neighbours: "chain|back|same_|any_|overlap|shared|mutual|flow|habits|recent_shared|str[oe]ng",
    Reason.popular: "degrees|target_(in|pagerank|upstream)$",
}


def kind_of(feature: str) -> Reason:
    return next((kind for kind, start in _KINDS.items() if re.match(start, feature)), Reason.usual_pattern)


class StackReasons:
    def __init__(self, graph: Graph, prepared: Prepared, model: Model) -> None:
        self._graph, self._prepared = graph, prepared
        self._forest = model.forest(np.arange(len(model.features), dtype=np.int32))
        kinds = [kind_of(feature) for feature in model.features]
        self._credits = np.zeros((len(self._forest.leaves) // LEAVES, LEAVES, KINDS), np.float32)
        for of_tree, tree in zip(self._credits, model.trees, strict=False):
            leaves = np.reshape(tree.credits_by_leaf(kinds), (-1, KINDS))
            of_tree[: len(leaves)] = leaves
        self._columns = {name: place for place, name in enumerate(model.features)}
        self._usual_in_degree = graph.link_count / max(int(np.count_nonzero(graph.in_degree)), 1)
        if prepared.alike is None:
            ties = Adjacency.of(graph.out.matrix() + graph.into.matrix())
            self.via = Via(ties, ties)
        else:
            alike = prepared.alike.sorted_indices()
            alike = alike.maximum(alike.T)
            self.via = Via(graph.out, Adjacency.of(alike), alike.data)

    def __call__(self, pairs: Reasoned) -> None:
        features = self._prepared.matrix(pairs.sources, pairs.targets)
        via = self.via.of(pairs.sources, pairs.targets, pairs.via)
        credits = np.zeros((len(features), KINDS), np.float32)
        add_up_credits(self._forest, self._credits.ravel(), features, *room_for(features.shape[1]), credits.ravel())
        for kind, is_true in self._truths(pairs, features, via[:, 0] != NONE).items():
            credits[:, kind] = np.where(is_true, credits[:, kind], -np.inf)
        pairs.reasons[:] = credits.argmax(axis=1)

    def _truths(self, pairs: Reasoned, features: np.ndarray, has_via: np.ndarray) -> dict[Reason, np.ndarray]:
        def values(*names: str) -> np.ndarray:
            return features[:, [self._columns[name] for name in names if name in self._columns]]

        two_sided = self._graph.items is not None
        return {
            Reason.shared_neighbours: has_via & (not two_sided),
            Reason.returns_link: (values("reverse") > 0).any(axis=1),
            Reason.longer_paths: (values("three_links", "same_target_in_total") > 0).any(axis=1),
            Reason.similar_items: has_via & two_sided,
            Reason.same_group: (values("groups_agreement", "groups_finest_agreement", "peers") > 0).any(axis=1),
            Reason.popular: self._graph.in_degree[pairs.targets] >= self._usual_in_degree,
            Reason.recent: (values("source_idle", "target_idle") <= _LATELY).any(axis=1),
        }
