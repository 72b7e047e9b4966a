"""The reason for a pair under `stack`: the kind of feature that raised its score most, of those that are true of it.

A feature may raise a score by being absent, as a reverse link does among citations. That is no reason to show anyone.
"""

from collections.abc import Callable
from functools import reduce
from operator import or_

import numpy as np

from dirlp_gpu.backends import trees
from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.learned import KINDS, LEAVES, Forest
from dirlp_gpu.methods.reasons import Reason, Reasoned
from dirlp_gpu.methods.stack.evidence.kinds import attributes_in
from dirlp_gpu.methods.stack.model import Model
from dirlp_gpu.methods.stack.terms import Prepared
from dirlp_gpu.numerics.via.finder import NONE

_LATELY = 0.1  # of all rows


class StackReasons:
    """Finds the reasons in the engine's memory: on the host or on the GPU."""

    def __init__(self, engine: Engine, prepared: Prepared, model: Model) -> None:
        topology, self._prepared = engine.topology, prepared
        self._forest = Forest._make(map(topology.here, model.forest(np.arange(len(model.features), dtype=np.int32))))
        used = dict.fromkeys(feature.attribute for feature in prepared.features if feature.attribute)
        named, every = {name: KINDS + place for place, name in enumerate(used)}, attributes_in(engine.graph)
        self._numbers = topology.here(
            np.array([*range(KINDS), *(KINDS + every.index(name) for name in used)], np.uint8)
        )
        kinds = [named.get(feature.attribute or "", feature.reason) for feature in prepared.features]
        width = -(-(KINDS + len(named)) // KINDS) * KINDS
        credits = np.zeros((len(self._forest.leaves) // LEAVES, LEAVES, width), np.float32)
        for of_tree, tree in zip(credits, model.trees, strict=False):
            leaves = np.reshape(tree.credits_by_leaf(kinds, width), (-1, width))
            of_tree[: len(leaves)] = leaves
        self._credits = [topology.here(part.copy()) for part in np.split(credits, width // KINDS, axis=2)]
        self._columns = {name: at for at, name in enumerate(model.features)}
        self._showing: dict[int, list[str]] = {}
        for feature, kind in zip(prepared.features, kinds, strict=True):
            if feature.shows:
                self._showing.setdefault(kind, []).append(feature.name)
        usual_in_degree = topology.link_count / max(int(np.count_nonzero(topology.in_degree)), 1)
        self._is_popular = topology.in_degree >= usual_in_degree
        if prepared.alike is None:
            self.via = engine.via(prepared.both, prepared.both, None)
        else:
            backwards = prepared.alike.transposed()
            self.via = engine.via(topology.out, *backwards.united(backwards.transposed(), adding=False))

    def __call__(self, pairs: Reasoned) -> None:
        features = self._prepared.matrix(pairs.sources, pairs.targets)
        via = self.via.of(pairs.sources, pairs.targets, pairs.via)
        credits, *more = (trees.credits(self._forest, each, features) for each in self._credits)
        credits = np.concatenate([credits, *more], axis=1)[:, : len(self._numbers)] if more else credits
        for kind, is_true in self._truths(pairs, features, via[:, 0] != NONE).items():
            credits[:, int(kind)] = np.where(is_true, credits[:, int(kind)], -np.inf)
        pairs.reasons[:] = self._numbers[credits.argmax(axis=1)]

    def _truths(self, pairs: Reasoned, features: np.ndarray, has_via: np.ndarray) -> dict[int, np.ndarray]:
        def any_of(test: Callable[[np.ndarray], np.ndarray], *names: str) -> np.ndarray:
            tested = (test(features[:, self._columns[name]]) for name in names if name in self._columns)
            return reduce(or_, tested, has_via & False)

        def is_positive(values: np.ndarray) -> np.ndarray:
            return values > 0

        two_sided = self._prepared.alike is not None
        return {
            Reason.shared_neighbours: has_via & (not two_sided),
            Reason.returns_link: any_of(is_positive, "reverse"),
            Reason.longer_paths: any_of(is_positive, "three_links", "same_target_in_total"),
            Reason.similar_items: has_via & two_sided,
            Reason.same_group: any_of(is_positive, "groups_agreement", "groups_finest_agreement", "peers"),
            Reason.popular: self._is_popular[pairs.targets],
            Reason.recent: any_of(lambda age: age <= _LATELY, "source_idle", "target_idle"),
            **{kind: any_of(is_positive, *names) for kind, names in self._showing.items()},
        }
