"""The fitted trees: as text to keep, as the kernels take them, and as reasons for one pair."""

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.learned import HIGHEST_LOG_ODDS, LEAVES, Forest, curve_places
from dirlp_gpu.numerics import maths

# Raise REVISION only if an earlier release must not use a new model. Trees find their features by name.
OLDEST_AS_STORED, REVISION = 5, 5
_LEAST_SLOPE = 1e-5
_DIGITS = 9  # that are stored of a value


class Tree(NamedTuple):
    """Split s sends a pair left if its feature is at most the threshold. A child below 0 is the leaf ~child."""

    features: list[int]
    thresholds: list[float]
    left: list[int]
    right: list[int]
    split_values: list[float]
    leaf_values: list[float]

    def scaled(self, weight: float) -> "Tree":
        split_values, leaf_values = (
            [round(weight * value, _DIGITS) for value in each] for each in (self.split_values, self.leaf_values)
        )
        return self._replace(split_values=split_values, leaf_values=leaf_values)

    def in_order(self) -> tuple[list[float], list[int]]:
        """The leaves from left to right, and for each split a mask of those that are not to its left."""
        leaves: list[float] = []
        masks = [0] * len(self.features)

        def visit(node: int) -> None:
            if node < 0:
                leaves.append(self.leaf_values[~node])
                return
            first = len(leaves)
            visit(self.left[node])
            masks[node] = 2**LEAVES - 1 - (2 ** len(leaves) - 2**first)
            visit(self.right[node])

        visit(0 if self.features else ~0)
        return leaves, masks

    def credits_by_leaf(self, kinds: Sequence[int], count: int) -> list[list[float]]:
        """For the leaves from left to right, what `credit` gives to the features of each of `count` kinds."""
        leaves = []

        def visit(node: int, before: list[float]) -> None:
            for child in (self.left[node], self.right[node]):
                credits = before.copy()
                after = self.split_values[child] if child >= 0 else self.leaf_values[~child]
                credits[kinds[self.features[node]]] += after - self.split_values[node]
                if child >= 0:
                    visit(child, credits)
                else:
                    leaves.append(credits)

        if self.features:
            visit(0, [0.0] * count)
        return leaves

    def credit(self, values: Sequence[float], credits: np.ndarray) -> None:
        """Each split on a pair's way credits its feature with the change in the expected value."""
        node = 0 if self.features else ~0
        while node >= 0:
            child = (self.left if values[self.features[node]] <= self.thresholds[node] else self.right)[node]
            after = self.split_values[child] if child >= 0 else self.leaf_values[~child]
            credits[self.features[node]] += after - self.split_values[node]
            node = child


class Model(NamedTuple):
    """The trees add up to a log-odds, which `curve` turns into a probability: see `Forest`."""

    features: list[str]
    curve: list[float]
    trees: list[Tree]
    noise: str = "uniform"  # of the random vectors behind its features
    updated: bool = False  # whether a large graph has changed since the fit, so that its own survey serves
    ties: bool = False  # whether it learnt from ties, each hidden whole
    looks_far: bool = False  # whether some of its best pairs lie beyond the usual shortlist
    minds_items: bool = False  # whether its survey of two sides took less effort where items are few
    knows_newcomers: bool = True  # whether it saw enough links to nodes that had no other
    left_out: Sequence[str] = ()  # the attributes that showed no relation to the links

    @classmethod
    def parsed(cls, text: str) -> "Model":
        stored = json.loads(text)
        del stored["revision"]
        return cls(**stored | {"trees": [Tree(*tree) for tree in stored["trees"]]})

    def text(self) -> str:
        return json.dumps({"revision": REVISION, **self._asdict()})

    def forest(self, slots: np.ndarray) -> Forest:
        """`slots` has the slot of each feature."""
        leaves, masks = np.zeros((-(-len(self.trees) // 4) * 4, LEAVES)), []
        for row, tree in zip(leaves, self.trees, strict=False):
            values, its_masks = tree.in_order()
            row[: len(values)] = values
            masks += its_masks
        exact = np.array([threshold for tree in self.trees for threshold in tree.thresholds])
        rounded = exact.astype(np.float32)
        rounded = np.where(rounded > exact, np.nextafter(rounded, -np.inf), rounded)  # so that no float32 changes sides
        return Forest(
            np.cumsum([0, *(len(tree.features) for tree in self.trees)], dtype=np.int32),
            slots[[feature for tree in self.trees for feature in tree.features]],
            rounded,
            np.array(masks, np.uint32),
            leaves.ravel(),
            np.array(self.curve),
        )

    def credits(self, values: Sequence[float]) -> np.ndarray:
        """What each feature adds to the log-odds of one pair."""
        credits = np.zeros(len(self.features))
        for tree in self.trees:
            tree.credit(values, credits)
        return credits


def from_revision_4(text: str) -> str:
    """Its trees know the same features, but from other random vectors. Its curve was x / (1 + xᵖ)^(1/p)."""
    stored = json.loads(text)
    log_x, power = maths.log(stored["scale"]) + curve_places(), 2 ** stored["bends"]
    curve = log_x - maths.log1p(maths.exp(power * log_x)) / power
    trees = [Tree(*tree) for tree in stored["trees"]]
    return Model(stored["features"], as_curve(curve), trees, noise="normal").text()


def as_curve(logs: np.ndarray) -> list[float]:
    """From logs of probabilities that never fall. A slight slope is added, so that no two log-odds tie."""
    return np.round(np.minimum(logs, 0) + _LEAST_SLOPE * (curve_places() - HIGHEST_LOG_ODDS - 1), _DIGITS).tolist()


def revision_of(text: str) -> int:
    """The first models did not say."""
    found = re.match(r'\{"revision": (\d+),', text)
    return int(found[1]) if found else 0
