"""From columns of attributes to views: ways of comparing two nodes, each by the cosine of a row for each node."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.backends.arithmetic import sums_of_runs
from dirlp_gpu.graph.adjacency import Adjacency, distinct, pair_ends, pair_keys
from dirlp_gpu.graph.attributes import CATEGORIES, NUMBERS, TAGS, TEXT, VECTORS, Attribute
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.numerics import maths
from dirlp_gpu.support import arrow
from dirlp_gpu.support.parallel import mapped, pieces_of

_MOST_OF_TOKENS, _MOST_OF_VECTORS = 3, 2  # views; the last one takes all further columns
_BINS = 8  # of a column of numbers
_ROWS_AT_ONCE = 2**13


class View(NamedTuple):
    """One or several columns, which are all vectors or none."""

    name: str
    columns: tuple[Attribute, ...]

    @property
    def is_dense(self) -> bool:
        return self.columns[0].kind == VECTORS


def views_of(columns: Sequence[Attribute]) -> list[View]:
    """Each column of text, tags or vectors is a view, and all single values together are one more."""

    def grouped(kinds: tuple[str, ...], most: int) -> list[list[Attribute]]:
        alike = [column for column in columns if column.kind in kinds]
        return [*([column] for column in alike[: most - 1]), alike[most - 1 :]]

    groups = *grouped((TEXT, TAGS), _MOST_OF_TOKENS), *grouped((VECTORS,), _MOST_OF_VECTORS)
    singles = grouped((CATEGORIES, NUMBERS), 1)
    return [View("+".join(column.name for column in each), tuple(each)) for each in (*groups, *singles) if each]


def numbers_of(column: Attribute) -> np.ndarray:
    """With NaN where a node has none."""
    return arrow.to_numpy(pc.fill_null(column.values, np.nan))


def _tokens_of(column: Attribute) -> tuple[np.ndarray, np.ndarray]:
    """Each node beside the number of one of its words, tags or categories, or of the bin that its number is in."""
    values, nodes = column.values, np.flatnonzero(column.is_filled)
    if column.kind == NUMBERS:
        numbers = numbers_of(column)[nodes]
        return nodes, np.searchsorted(np.sort(numbers), numbers) * _BINS // max(len(nodes), 1)
    if column.kind == TEXT:
        pieces = pieces_of(len(values), _ROWS_AT_ONCE)
        values = pa.concat_arrays(mapped(lambda rows: _words_in(values[rows]), pieces))
    if column.kind != CATEGORIES:
        nodes, values = arrow.to_numpy(pc.list_parent_indices(values)), pc.list_flatten(values)
    tokens = values.drop_null()
    is_token = arrow.to_numpy(pc.binary_length(tokens)) > 0
    return nodes[is_token], arrow.to_numpy(tokens.dictionary_encode().indices)[is_token]


def _words_in(texts: pa.Array) -> pa.Array:
    """Chinese and Japanese have no blanks between words, so each of their characters counts as one."""
    lower = pc.utf8_lower(pc.utf8_normalize(texts, "NFKD"))
    parted = pc.replace_substring_regex(lower, r"[\p{Han}\p{Hiragana}\p{Katakana}]", r" \0 ")
    blanked = pc.replace_substring_regex(parted, r"[^\pL\pM\pN ]+", " ")
    return pc.split_pattern(blanked, " ").cast(pa.large_list(arrow.TEXT))


def tf_idf(columns: Sequence[Attribute]) -> Weighted:
    """A row of length 1 for each node. A token counts once, by its rarity; one that no other node has is left out."""
    keys, count, size = [], 0, len(columns[0].values)
    for nodes, tokens in map(_tokens_of, columns):
        keys.append(pair_keys(nodes, tokens + count))
        count += int(tokens.max(initial=0)) + 1
    nodes, tokens = pair_ends(distinct(np.concatenate(keys)))
    uses = np.bincount(tokens, minlength=count)
    nodes, tokens = nodes[uses[tokens] > 1], tokens[uses[tokens] > 1]
    start, rarity = np.searchsorted(nodes, np.arange(size + 1, dtype=np.uint32)), maths.log((size + 1) / (uses + 0.5))
    weights = rarity[tokens] / np.sqrt(sums_of_runs(start, (rarity * rarity)[tokens]))[nodes]
    return Weighted(Adjacency(start, (np.cumsum(uses > 1) - 1).astype(np.uint32)[tokens]), weights.astype(np.float32))


def centred(columns: Sequence[Attribute]) -> np.ndarray:
    """A float32 row for each node, less the mean of all; 0 for a node without one. Each column weighs the same."""
    parts = []
    for column in columns:
        rows = arrow.to_numpy(pc.list_flatten(column.values)).reshape(-1, max(column.width, 1))
        part = np.zeros((len(column.values), rows.shape[1]), np.float32)
        if len(rows):
            rows = rows - rows.mean(axis=0, dtype=np.float64).astype(np.float32)
            variances = np.square(rows, dtype=np.float64).mean(axis=0)
            spread = variances * len(variances) if column.made_of else variances.sum()  # those have units of their own
            part[column.is_filled] = rows / np.sqrt(spread + 1e-60).astype(np.float32)
        parts.append(part)
    return parts[0] if len(parts) == 1 else np.hstack(parts)
