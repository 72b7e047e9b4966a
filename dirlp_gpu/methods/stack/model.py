"""Fitting the trees, and turning their output into a probability."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from dirlp_gpu.backends.choose import uses_gpu
from dirlp_gpu.errors import DirlpError, InputError, cause_of
from dirlp_gpu.graph import Graph
from dirlp_gpu.methods.stack.examples import Examples, examples
from dirlp_gpu.notices import track
from dirlp_gpu.parallel import threaded
from dirlp_gpu.resources import Resources

FEWEST_LINKS = 100
_HIDDEN = 0.1
_POSITIVES = 20_000  # hidden links to learn from, over all rounds
_FEWEST_EXAMPLES, _SMALL_SAMPLE = 10, 15_000
_TREES = 150
_START = -4.0  # the log-odds before the first tree
# One thread: then no sum depends on the machine, and OpenMP starts no pool that would hang a forked child.
_SETTINGS = {
    "objective": "binary",
    "learning_rate": 0.08,
    "feature_fraction": 0.4,
    "extra_trees": True,
    "lambda_l2": 20,
    "max_bin": 63,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "bin_construct_sample_cnt": 20_000,
    "min_data_in_leaf": 50,
    "verbosity": -1,
}
# A few coarse trees see every pair. Only where they give at least these log-odds are the fine ones asked.
_SCREEN = {"learning_rate": 0.5, "max_delta_step": 2.0, "num_leaves": 16, "feature_fraction": 1.0}
_SCREEN_TREES, _SCREEN_FROM = 12, math.log(0.01)
_BETWEEN = "\n\f\n"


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
    """Forests, in LightGBM's text format, that give the log-odds of a pair being one of the hidden links."""

    def __init__(self, text: str) -> None:
        self.text = text

    @cached_property
    def _forests(self) -> list[Any]:
        return [_lightgbm().Booster(model_str=text) for text in self.text.split(_BETWEEN)]

    def _log_odds(self, forest: int, features: np.ndarray) -> np.ndarray:
        if len(features) == 0:
            return np.zeros(0)
        return self._forests[forest].predict(features, raw_score=True, num_threads=1) + _START

    def probability(self, features: np.ndarray) -> np.ndarray:
        """The chance of being a missing link, if a tenth of all links are missing.

        In fitting, those missing links passed for non-links. They number 10/9 of the hidden ones and look the same,
        so the true chance is 10/9 of the fitted odds. That is bent below 1 without changing the order.
        """
        log_odds = self._log_odds(0, features)
        promising = log_odds >= _SCREEN_FROM
        rows, fine = features[promising], range(1, len(self._forests))
        log_odds[promising] = sum(self._log_odds(forest, rows) for forest in fine) / len(fine)
        chance = np.exp(log_odds) / (1 - _HIDDEN)
        square = chance * chance
        return np.minimum(chance / np.sqrt(np.sqrt(1 + square * square)), 1)

    def contributions(self, features: np.ndarray) -> np.ndarray:
        """What each feature adds to the log-odds of the first row (SHAP values)."""
        asked = self._forests[1:] if self._log_odds(0, features)[0] >= _SCREEN_FROM else self._forests[:1]
        return np.mean([forest.predict(features, pred_contrib=True, num_threads=1)[0, :-1] for forest in asked], axis=0)


def too_small(name: str, links: int) -> InputError | None:
    if links >= FEWEST_LINKS:
        return None
    return InputError(f"{name}: stack needs {FEWEST_LINKS} links to learn from, and has {links}; use --method alg2")


def fit(graph: Graph, resources: Resources, seed: int) -> Model:
    if problem := too_small(graph.name, graph.link_count):
        raise problem
    _lightgbm()
    hidden = round(_HIDDEN * graph.link_count)
    # Tiny graphs need more rounds, and can afford them.
    rounds = min(math.ceil(_POSITIVES / hidden), int(np.clip(250 / math.sqrt(hidden), 12, 32)))
    abreast = 1 if uses_gpu(resources, graph.two_hop_paths) else min(rounds, resources.threads)
    draw = partial(
        examples,
        graph,
        resources._replace(threads=resources.threads // abreast),
        hidden,
        _POSITIVES / (rounds * hidden),
    )
    with track("Fitting stack", 2 * rounds) as advance:
        samples = []
        for sample in threaded(draw, [[seed, number, 1] for number in range(rounds)], abreast):
            samples.append(sample)
            advance(1)
        sample = Examples(*map(np.concatenate, zip(*samples, strict=True)))
        if min(sample.found.sum(), (~sample.found).sum()) < _FEWEST_EXAMPLES:
            raise InputError(
                f"{graph.name}: stack cannot learn from this graph, since hiding links leaves too few "
                f"{'other candidates' if sample.found.mean() > 0.5 else 'of them in reach'}; use --method alg2"
            )
        leaves = int(np.clip(math.sqrt(min(graph.link_count, sample.found.sum())) / 4, 4, 31))
        count = 1 + (6 if len(sample.found) < _SMALL_SAMPLE else 2)
        grow = partial(_grow, sample, {**_SETTINGS, "num_leaves": leaves}, seed)
        forests = []
        for forest in threaded(grow, range(count), min(resources.threads, count)):
            forests.append(forest)
            advance(rounds / count)
    return Model(_BETWEEN.join(forests))


def _grow(sample: Examples, settings: dict[str, Any], seed: int, number: int) -> str:
    """Forest 0 is the screen. Each forest gets all hidden links, and half of the other pairs.

    A pair falls in the same half in every round. So half of the forests have never been told that it is no link,
    which is just what is wrong for the links we are looking for.
    """
    lightgbm = _lightgbm()
    half = (sample.keys.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(63 - (number + 1) // 2) & 1
    rows = sample.found | (half == number % 2)
    settings = settings | {"seed": (8 * seed + number) % 2**31} | (_SCREEN if number == 0 else {})
    offsets = sample.offsets[rows] + math.log(2) + _START
    data = lightgbm.Dataset(sample.features[rows], sample.found[rows], init_score=offsets, params=settings)
    return lightgbm.train(settings, data, _SCREEN_TREES if number == 0 else _TREES).model_to_string()
