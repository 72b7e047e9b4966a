"""Gradient boosting of extremely randomised trees (Geurts, Ernst and Wehenkel 2006), on binned features."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.learned.splits import BORDERS, LANES, LARGEST_SLOPE, NODE, Training, find_bins, grow_tree
from dirlp_gpu.methods.stack.model import Tree
from dirlp_gpu.support.parallel import for_each

_SAMPLED_FOR_BORDERS, _ROWS_AT_ONCE = 5_000, 2**14


class Binned(NamedTuple):
    """The features in a random order, and then the first LANES again: any LANES in a row are a random choice."""

    columns: np.ndarray  # the feature in each
    borders: np.ndarray  # for each column, ascending
    bins: np.ndarray  # for each example


class Settings(NamedTuple):
    trees: int
    leaves: int
    learning_rate: float


def _borders_of(ascending: np.ndarray) -> np.ndarray:
    """Halfway between values, with about as many examples in each bin. A common value counts as one bin's worth."""
    values, counts = np.unique(ascending, return_counts=True)
    share = len(ascending) / BORDERS
    for _ in range(3):
        is_common = counts >= share
        share = max(counts[~is_common].sum() / max(BORDERS - is_common.sum(), 1), 1)
    filled = np.cumsum(np.minimum(counts, share))
    lasts = np.unique(np.searchsorted(filled, filled[-1] * np.arange(1, BORDERS + 1) / (BORDERS + 1)))
    lasts = np.arange(len(values) - 1) if len(values) <= BORDERS else lasts[lasts < len(values) - 1]
    halfway = values[lasts] / 2 + values[lasts + 1] / 2
    return np.r_[np.where(halfway < values[lasts + 1], halfway, values[lasts]), [np.inf] * (BORDERS + 1 - len(lasts))]


def binned(features: np.ndarray, rng: np.random.Generator, threads: int) -> Binned:
    sample, count = features[:: len(features) // _SAMPLED_FOR_BORDERS + 1], features.shape[1]
    shuffled = rng.permutation(count)
    borders = np.array([_borders_of(column) for column in sample.T[shuffled]], np.float32)
    bins = np.empty((len(features), count), np.uint8)

    def fill_from(start: int) -> None:
        rows = slice(start, start + _ROWS_AT_ONCE)
        find_bins(features[rows], shuffled, borders, bins[rows])

    for_each(fill_from, range(0, len(features), _ROWS_AT_ONCE), threads)
    again = np.arange(count + LANES) % count
    return Binned(shuffled[again], borders[again], bins.take(again, axis=1))


def boost(
    examples: Binned,
    labels: np.ndarray,
    weights: np.ndarray,
    log_odds: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
) -> list[Tree]:
    """Trees whose sum, added to these `log_odds`, tells the labels."""
    rows, width = examples.bins.shape
    training = Training(
        examples.bins.ravel(),
        width,
        by_column=examples.bins.T.copy(),
        labels=labels.astype(np.float64),
        weights=weights.astype(np.float64),
        log_odds=log_odds.astype(np.float64),
        unit=min(LARGEST_SLOPE / weights.max(initial=1), 2.0**30 / max(weights.sum(), 1)),
        slopes=np.empty(rows, np.int16),
        bends=np.empty(rows, np.int16),
        order=np.empty(rows, np.uint32),
        spare=np.empty(rows, np.uint32),
        goes_right=np.empty(rows, np.uint8),
    )
    nodes, sums, trees = np.zeros(2 * settings.leaves - 1, NODE), np.empty(2 * LANES, np.int32), []
    border_counts = np.isfinite(examples.borders).sum(axis=1)
    for _ in range(settings.trees):
        first = int(rng.integers(width - LANES))
        borders = (rng.random((len(nodes), LANES)) * border_counts[first : first + LANES]).astype(np.uint8)
        size = grow_tree(training, first, borders, settings.learning_rate, nodes, sums)
        trees.append(_tree_of(nodes[:size], examples))
    return trees


def _tree_of(nodes: np.ndarray, examples: Binned) -> Tree:
    is_split = nodes["left"] > 0
    leaves_so_far = np.cumsum(~is_split, dtype=np.int64)
    numbers, splits = np.where(is_split, np.cumsum(is_split) - 1, -leaves_so_far), nodes[is_split]
    return Tree(
        examples.columns[splits["column"]].tolist(),
        examples.borders[splits["column"], splits["border"]].tolist(),
        numbers[splits["left"]].tolist(),
        numbers[splits["left"] + 1].tolist(),
        splits["value"].tolist(),
        nodes["value"][~is_split].tolist(),
    )
