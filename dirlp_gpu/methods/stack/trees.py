"""Growing the trees, which is all that LightGBM is used for."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dirlp_gpu.errors import DirlpError, cause_of
from dirlp_gpu.methods.stack.examples import Examples
from dirlp_gpu.methods.stack.model import Tree
from dirlp_gpu.parallel import threaded

_TREES, _SMALL_SAMPLE = 100, 15_000
_START = -4.5  # the log-odds before the first tree
# One thread: then no sum depends on the machine, and OpenMP starts no pool that would hang a forked child.
_SETTINGS = {
    "objective": "binary",
    "learning_rate": 0.13,
    "max_delta_step": 4,
    "feature_fraction": 0.5,
    "extra_trees": True,
    "lambda_l2": 12,
    "max_bin": 63,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "bin_construct_sample_cnt": 10_000,
    "min_data_in_leaf": 50,
    "use_missing": False,
    "boost_from_average": False,
    "verbosity": -1,
}


def lightgbm() -> Any:
    try:
        import lightgbm
    except OSError as error:
        raise DirlpError(
            f"stack needs the OpenMP runtime ({cause_of(error)}); "
            "install it with `apt-get install libgomp1` or `brew install libomp`"
        ) from None
    return lightgbm


def trees_of(booster: Any, weight: float) -> list[Tree]:
    trees = []
    for text in booster.model_to_string().split("end of trees")[0].split("\nTree=")[1:]:
        lines = dict(line.split("=") for line in text.splitlines() if "=" in line)
        features, left, right = (
            [*map(int, lines[name].split())] for name in ("split_feature", "left_child", "right_child")
        )
        values = ([weight * float(each) for each in lines[name].split()] for name in ("internal_value", "leaf_value"))
        trees.append(Tree(features, [*map(float, lines["threshold"].split())], left, right, *values))
    return trees


def grow(sample: Examples, links: int, seed: int, threads: int, advance: Callable[[float], None]) -> list[Tree]:
    """Each forest gets all hidden links and half of the other pairs, and their mean counts.

    A pair falls in the same half in every round. So half of the forests have never been told that it is no link,
    which is just what is wrong for the links we are looking for. `advance` is told of shares of the work.
    """
    library, count = lightgbm(), 4 if len(sample.found) < _SMALL_SAMPLE else 2
    settings = _SETTINGS | {"num_leaves": int(np.clip(math.sqrt(min(links, sample.found.sum())) / 3.5, 4, 31))}
    offsets = sample.offsets + _START + math.log(2)
    binned = library.Dataset(sample.features, sample.found, params=settings).construct()
    scrambled, halves = sample.keys.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15), []
    for number in range(count):
        rows = np.flatnonzero(sample.found | (scrambled >> np.uint64(62 - number // 2) & 1 == number % 2))
        halves.append(binned.subset(rows).construct().set_init_score(offsets[rows]))

    def forest(number: int) -> list[Tree]:
        return trees_of(
            library.train(settings | {"seed": (8 * seed + number) % 2**31}, halves[number], _TREES), 1 / count
        )

    trees = [Tree([], [], [], [], [], [_START])]
    for more in threaded(forest, range(count), min(threads, count)):
        trees += more
        advance(1 / count)
    return trees
