"""Terms in the kernels' own node numbers."""

from functools import partial
from typing import Any

import numpy as np

from dirlp_gpu.backends.contract import Filter
from dirlp_gpu.backends.learned import PairTerms
from dirlp_gpu.backends.terms import PathTerms, SumTerms, Walk
from dirlp_gpu.graph.adjacency import Adjacency, pair_ends, pair_keys, repeated
from dirlp_gpu.graph.numbering import Numbering
from dirlp_gpu.numerics.jit.compiling import helper, kernel
from dirlp_gpu.numerics.jit.lists import at, span
from dirlp_gpu.support.parallel import cut, for_each, joined, piecewise, running_totals

_ENTRIES_IN_A_RUN = 2**18


@helper
def outer_number(numbering: Numbering, node: Any) -> Any:
    return numbering.outer[node] if len(numbering.outer) else node


@helper
def inner_number(numbering: Numbering, node: Any) -> Any:
    return numbering.inner[node] if len(numbering.inner) else node


def inner_filter(numbering: Numbering, filter: Filter) -> Filter:
    if not numbering.changes:
        return filter
    targets = None if filter.targets is None else np.sort(numbering.nodes(filter.targets))
    return filter._replace(
        targets=targets, excluded=np.sort(pair_keys(*map(numbering.nodes, pair_ends(filter.excluded))))
    )


def inner_path_terms(numbering: Numbering, terms: PathTerms, threads: int) -> PathTerms:
    if not numbering.changes:
        return terms
    out, into = (inner_lists(numbering, lists, sort=True, threads=threads) for lists in (terms.out, terms.into))
    out_term, in_term, log_g = map(numbering.values, (terms.out_term, terms.in_term, terms.log_g))
    return terms._replace(out=out, into=into, out_term=out_term, in_term=in_term, log_g=log_g)


def inner_sum_terms(numbering: Numbering, terms: SumTerms, sort: bool, threads: int) -> SumTerms:
    if not numbering.changes:
        return terms
    inner = partial(inner_lists, numbering, sort=sort, threads=threads)
    first = inner(terms.walk.first)
    second = first if terms.walk.second is terms.walk.first else inner(terms.walk.second)
    walk = Walk(first, second, numbering.values(terms.walk.value))
    return SumTerms(walk, terms.unit, numbering.values(terms.target_term))


def inner_pair_terms(numbering: Numbering, terms: PairTerms) -> PairTerms:
    """Only what is read for every path. Each list keeps its order, and so its sample and the order of its sums."""
    if not numbering.changes:
        return terms
    rows, routes = terms.both.matrix(terms.sides)[numbering.outer], terms.routes
    second = Adjacency(routes.second.start, numbering.nodes(routes.second.nodes))
    return terms._replace(
        both=_renamed(numbering, Adjacency.of(rows)),
        sides=rows.data,
        damping=numbering.values(terms.damping),
        appeal=numbering.values(terms.appeal),
        push=numbering.values(terms.push),
        routes=routes._replace(second=second),
        numbering=numbering,
    )


def inner_lists(numbering: Numbering, lists: Adjacency, sort: bool, threads: int) -> Adjacency:
    if not numbering.changes:
        return lists
    degree = numbering.values(lists.degrees())
    renamed = Adjacency(joined([np.zeros(1, np.int64), running_totals(degree)], np.int64), np.empty_like(lists.nodes))

    def fill(run: slice) -> None:
        """In two short loops, since the processor then has many more of the scattered reads under way at once."""
        entries = renamed.nodes[renamed.start[run.start] : renamed.start[run.stop]]
        _copy_lists(lists, numbering.outer[run], entries)
        _rename(numbering, entries)
        if sort:
            keys = pair_keys(repeated(np.arange(run.stop - run.start), degree[run]), entries)
            keys.sort()
            entries[:] = keys

    for_each(fill, cut(piecewise(partial(np.add, 1), degree), _ENTRIES_IN_A_RUN), threads)
    return renamed


@kernel
def _copy_lists(lists: Adjacency, nodes: np.ndarray, entries: np.ndarray) -> None:
    filled = np.uint64(0)
    for node in nodes:
        for place in span(lists, node):
            entries[filled] = at(lists.nodes, place)
            filled += np.uint64(1)


def in_outer_order(numbering: Numbering, lists: Adjacency, by_link: np.ndarray) -> np.ndarray:
    """Values that lie beside the entries of inner lists, in the order of the graph's lists."""
    if not numbering.changes:
        return by_link
    rows = Adjacency(lists.start, numbering.outer[lists.nodes]).matrix(by_link)[numbering.inner]
    rows.sort_indices()
    return rows.data


def _renamed(numbering: Numbering, lists: Adjacency) -> Adjacency:
    _rename(numbering, lists.nodes)
    return lists


@kernel
def _rename(numbering: Numbering, nodes: np.ndarray) -> None:
    for place in range(len(nodes)):
        nodes[place] = numbering.inner[at(nodes, place)]
