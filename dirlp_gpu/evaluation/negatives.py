"""The non-links that a user gives to rank the held-out links among: shared by all, or each test link's own."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.evaluation.measures import cut_offs
from dirlp_gpu.evaluation.protocol import Protocol
from dirlp_gpu.evaluation.splits import Splits
from dirlp_gpu.graph.adjacency import among, pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import as_list
from dirlp_gpu.io import objects
from dirlp_gpu.io.attributes.sheets import in_file, sheet_of
from dirlp_gpu.io.companions.lists import read_pairs
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import is_path
from dirlp_gpu.io.values import numbers_in
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import counted, log


class Negatives(NamedTuple):
    """Repeats stay, as benchmarks count them. A node that the graph lacks is -1."""

    sources: np.ndarray
    targets: np.ndarray
    owners: np.ndarray | None = None  # unless they are shared: each one's test link, as a position among the held-out


def given_negatives(splits: Splits, protocol: Protocol) -> Negatives | None:
    if protocol.negatives is None:
        if cut_offs(protocol.metrics, "hits") or "mrr" in protocol.metrics:
            raise InputError(
                "mrr and hits@K rank the held-out links against given non-links; name those with ", Option("negatives")
            )
        return None
    if protocol.by_time:
        given = Option("negatives"), " goes with ", Option("test")
        raise InputError(*given, " or a random split; leave it out, or leave out ", Option("split", "time"))
    pairs, rows = _with_rows(splits.graph, protocol.negatives)
    if rows is not None:
        return _of_each_link(splits, protocol, pairs, rows)
    return _shared(splits, protocol, np.array(read_pairs(splits.graph, pairs)[1:3]))


def _with_rows(graph: Graph, given: Any) -> tuple[Any, np.ndarray | None]:
    """The pairs, and the row of each one's test link if they have those: in a third column, or as n × k × 2."""
    is_array_file = is_path(given) and str(given).lower().endswith((".npy", ".npz"))
    with suppress(ValueError):  # what is no even array is a list of pairs
        array = np.asarray(in_file(given, ReadOptions())[1] if is_array_file else objects.on_host(given))
        if array.ndim == 3 and array.shape[2] == 2:
            return tuple(array.reshape(-1, 2).T), np.repeat(np.arange(len(array)), array.shape[1])
    if isinstance(given, tuple) or (is_path(given) and given == "-"):
        return given, None
    with suppress(InputError):  # nor is every list of pairs a table
        encoding = graph.origin.options.get("encoding")
        sheet = sheet_of(given, "negatives", [graph.labels.side(end) for end in ("source", "target")], encoding)
        for rows in map(numbers_in, sheet.columns.values() if len(sheet.columns) == 1 else ()):
            if rows.min(initial=0) >= 0 and not (rows % 1).any() and len(np.unique(rows)) > 1:
                return tuple(map(as_list, sheet.keys)), rows.astype(np.int64)
    return given, None


def _of_each_link(splits: Splits, protocol: Protocol, pairs: Any, rows: np.ndarray) -> Negatives:
    """All count as they are given. Rows are numbered from 0, or else from 1."""
    graph, split = splits.graph, splits.given
    if split is None:
        raise InputError("negatives for each test link need those links; name them with ", Option("test"))
    test, found = read_pairs(graph, protocol.test), read_pairs(graph, pairs)
    count, rows = len(test.sources), rows - (rows.min() == 1 and rows.max() == len(test.sources))
    if rows.max() >= count or len(np.unique(rows)) < count:
        raise InputError(
            Option("negatives"),
            f" are for {counted(len(np.unique(rows)), 'test link')}, up to row {rows.max():,}, but there are "
            f"{count:,}; give each its own, or leave out the third column to share them all",
        )
    keys, held_out = pair_keys(test.sources, test.targets), pair_keys(split.sources, split.targets)
    is_first = np.isin(np.arange(count), np.unique(keys, return_index=True)[1])
    is_kept = (test.known & among(keys, held_out) & is_first)[rows]
    if unknown := np.count_nonzero(~found.known & is_kept):
        log.warning(f"{graph.name}: {counted(int(unknown), 'negative')} with a node that is not in the graph score 0")
    return Negatives(found.sources[is_kept], found.targets[is_kept], np.searchsorted(held_out, keys[rows[is_kept]]))


def _shared(splits: Splits, protocol: Protocol, ends: np.ndarray) -> Negatives:
    graph = splits.graph
    train = splits.given.train if splits.given else graph
    listed, ends = ends.shape[1], ends[:, (ends >= 0).all(axis=0) & train.may_join(*ends)]
    is_link = graph.has_links(*ends)
    if splits.given:
        is_link |= among(pair_keys(*ends), pair_keys(splits.given.sources, splits.given.targets))
    fate = f"{is_link.sum():,} that are links and {listed - ends.shape[1]:,} with new or equal nodes left out"
    ends, needed = ends[:, ~is_link], max([1, *cut_offs(protocol.metrics, "hits")])
    if ends.shape[1] < needed:
        raise InputError(
            f"{graph.name}: {ends.shape[1]:,} non-links are too few ({fate}); give {needed:,} or more in ",
            Option("negatives"),
        )
    log.warning(
        f"{graph.name}: auroc and aupr are over the held-out links and "
        f"{counted(ends.shape[1], 'given non-link')} alone; {fate}"
    )
    return Negatives(*ends)
