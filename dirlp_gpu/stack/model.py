"""Fitting the trees, and turning their output into a probability."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from dirlp_gpu.backends.choose import open_engine, uses_gpu
from dirlp_gpu.errors import DirlpError, InputError, cause_of
from dirlp_gpu.evaluation.splits import random_split
from dirlp_gpu.graph import Graph, among, pair_keys
from dirlp_gpu.notices import track
from dirlp_gpu.parallel import threaded
from dirlp_gpu.resources import Resources
from dirlp_gpu.scoring.batches import run_batches, undirected_work
from dirlp_gpu.stack.features import Features
from dirlp_gpu.stack.shortlist import Shortlist, ends_of

FEWEST_LINKS = 100
_HIDDEN = 0.1
_POSITIVES = 20_000  # hidden links to learn from, over all rounds
_MOST_ROUNDS = 30
_NEGATIVES_PER_POSITIVE = 6
_TREES = 150
# One thread: then no sum depends on the machine, and OpenMP starts no pool that would hang a forked child.
_SETTINGS = {
    "objective": "binary",
    "learning_rate": 0.08,
    "feature_fraction": 0.4,
    "lambda_l2": 20,
    "max_bin": 63,
    "num_threads": 1,
    "deterministic": True,
    "force_row_wise": True,
    "verbosity": -1,
}


def _lightgbm() -> Any:
    try:
        import lightgbm
    except OSError as error:
        raise DirlpError(
            f"stack needs the OpenMP runtime ({cause_of(error)}); "
            "install it with `apt-get install libgomp1` or `brew install libomp`"
        ) from None
    return lightgbm


class Model:
    """Trees, in LightGBM's text format, that give the log-odds of a pair being one of the hidden links."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.text,)

    @cached_property
    def _trees(self) -> Any:
        return _lightgbm().Booster(model_str=self.text)

    def probability(self, features: np.ndarray) -> np.ndarray:
        """The chance of being a missing link, if a tenth of all links are missing.

        In fitting, those missing links passed for non-links. They number 10/9 of the hidden ones and look the same,
        so the true chance is 10/9 of the fitted odds. That is bent below 1 without changing the order.
        """
        if len(features) == 0:
            return np.zeros(0)
        chance = np.exp(self._trees.predict(features, raw_score=True, num_threads=1)) / (1 - _HIDDEN)
        square = chance * chance
        return np.minimum(chance / np.sqrt(np.sqrt(1 + square * square)), 1)

    def contributions(self, features: np.ndarray) -> np.ndarray:
        """What each feature adds to the log-odds of each row (SHAP values)."""
        return self._trees.predict(features, pred_contrib=True, num_threads=1)[:, :-1]


def too_small(name: str, links: int) -> InputError | None:
    if links >= FEWEST_LINKS:
        return None
    return InputError(f"{name}: stack needs {FEWEST_LINKS} links to learn from, and has {links}; use --method alg2")


def fit(graph: Graph, resources: Resources, seed: int) -> Model:
    if problem := too_small(graph.name, graph.link_count):
        raise problem
    lightgbm = _lightgbm()
    hidden = round(_HIDDEN * graph.link_count)
    rounds = min(math.ceil(_POSITIVES / hidden), _MOST_ROUNDS)
    abreast = 1 if uses_gpu(resources, graph.two_hop_paths) else min(rounds, resources.threads)
    each = resources._replace(threads=resources.threads // abreast)
    with track("Fitting stack", rounds + 1) as advance:
        samples = []
        for sample in threaded(
            lambda number: _examples(graph, each, hidden, [seed, number, 1]), range(rounds), abreast
        ):
            samples.append(sample)
            advance(1)
        features, found, weights = map(np.concatenate, zip(*samples, strict=True))
        if found.all() or not found.any():
            raise InputError(
                f"{graph.name}: stack cannot learn from this graph, since hiding links leaves "
                f"{'no other candidates' if found.any() else 'none of them near their sources'}; use --method alg2"
            )
        leaves = int(np.clip(math.sqrt(min(graph.link_count, found.sum())) / 4, 4, 31))
        settings = _SETTINGS | {"num_leaves": leaves, "min_data_in_leaf": 50, "seed": seed % 2**31}
        trees = lightgbm.train(settings, lightgbm.Dataset(features, found, weight=weights, params=settings), _TREES)
        advance(1)
    return Model(trees.model_to_string())


def _examples(graph: Graph, resources: Resources, hidden: int, seed: list[int]) -> tuple[np.ndarray, ...]:
    """Hide some links. Returns the features of a sample of the shortlist, which are hidden links, and weights."""
    split, rng = random_split(graph, hidden, seed), np.random.default_rng([*seed, 2])
    work = undirected_work(split.train)
    sources = np.flatnonzero((work > 0) & (rng.random(len(work)) < _POSITIVES / hidden)).astype(np.uint32)
    engine = open_engine(split.train, resources, graph.two_hop_paths)
    shortlist, features = Shortlist(engine, sources), Features(engine)

    batches = run_batches(lambda run: shortlist.keys(sources[run]), work[sources], engine)
    keys = np.concatenate([np.zeros(0, np.int64), *batches])
    found = among(keys, pair_keys(split.sources, split.targets))
    # Follow-backs are few, and most like the hidden links, so all of them are kept.
    rate = min(1, _NEGATIVES_PER_POSITIVE * max(found.sum(), 20) / max((~found).sum(), 1))
    chance = np.where(found, 1, rate)
    kept = rng.random(len(keys)) < chance
    return features.matrix(*ends_of(keys[kept])), found[kept], 1 / chance[kept]
