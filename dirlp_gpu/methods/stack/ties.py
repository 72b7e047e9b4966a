"""`stack` on an undirected graph: a tie scores the mean of its two directions.

Each direction takes a walk from its own source. A query for a few sources walks from each of their candidates. A larger
one scores all shortlisted ties at once, in two walks from each node, and selects from that table.
"""

import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Engine, Filter, Pairs, Scorer, Want
from dirlp_gpu.backends.selection import Best, ranked, wanted_in_order
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import (
    among,
    distinct,
    order_of,
    pair_ends,
    pair_keys,
    reversed_keys,
    rows_of_keys,
    run_starts,
)
from dirlp_gpu.graph.graph import MAX_NODES
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.stack.lengthening import Lengthened
from dirlp_gpu.methods.stack.pairs import for_sources, scores_of, shortlists
from dirlp_gpu.methods.stack.terms import Prepared
from dirlp_gpu.support.notices import Advance
from dirlp_gpu.support.parallel import cut

_SHARE_FOR_TABLE = 1 / 32  # of all sources
_PATHS_PER_PAIR, _PATHS_PER_ROW = 200, 512  # in a source's work; and in a batch on a GPU


def of_both_directions(keys: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """For ascending keys among which each one's reverse is too."""
    return (scores + scores[np.argsort(reversed_keys(keys))]) / 2


class Table(NamedTuple):
    """Both directions of each tie that either end shortlists, by ascending key; in the engine's memory if it fits."""

    keys: np.ndarray
    scores: np.ndarray
    is_own: np.ndarray  # whether the source shortlists it


class Ties:
    """What all queries of one prepared graph share; or what one top needs, if `one_way` has `lengthened` lists."""

    def __init__(
        self, engine: Engine, prepared: Prepared, one_way: Scorer, lengthened: Lengthened | None = None
    ) -> None:
        self.engine, self.prepared, self.one_way, self.lengthened = engine, prepared, one_way, lengthened
        self.built: Table | None = None
        self._lock = threading.Lock()

    def table(self) -> Table:
        with self._lock, device.of(self.engine.topology.out.start):
            if self.built is None:
                sources = np.arange(self.engine.topology.node_count, like=self.prepared.drive).astype(np.uint32)
                if device.holds(sources):
                    with suppress(MemoryError):
                        self.built = self._table_of(sources)
                self.built = self.built or self._table_of(device.download(sources))
            return self.built

    def _table_of(self, sources: np.ndarray) -> Table:
        own, _ = shortlists(self.engine, self.prepared, sources)
        if self.lengthened:  # the whole of those lists would make the table several times as large
            select = partial(self.one_way.select, want=Want(MAX_NODES, floor=self.lengthened.bar))
            own = distinct(
                np.concatenate([own, pair_keys(*for_sources(self.engine, self.prepared, select, sources)[:2])])
            )
        keys = distinct(np.concatenate([own, reversed_keys(own)]))
        scores = scores_of(self.engine, self.prepared, self.one_way, keys)
        return Table(keys, of_both_directions(keys, scores), among(keys, own))

    def here(self, values: np.ndarray) -> np.ndarray:
        """In the memory of the table, if there is one."""
        return device.beside(values, self.built.keys) if self.built else self.engine.topology.here(values)

    def averaged(self, pairs: Pairs) -> Pairs:
        """From pairs with the score of their own direction."""
        scores, lacking = pairs.scores.copy(), np.arange(len(pairs.scores), like=pairs.scores)
        if self.built:
            keys = pair_keys(pairs.sources, pairs.targets)
            is_there = among(keys, self.built.keys)
            scores[is_there] = self.built.scores[np.searchsorted(self.built.keys, keys[is_there])]
            lacking = lacking[~is_there]
        lacking = lacking[order_of(self.engine.numbering.nodes(pairs.targets[lacking]))]
        scores[lacking] = (scores[lacking] + self.one_way.score(pairs.targets[lacking], pairs.sources[lacking])[0]) / 2
        return pairs._replace(scores=scores)


class TieSelector:
    """A source's candidates are those of its own shortlist; if `united`, also the nodes that shortlist it."""

    def __init__(self, ties: Ties, filter: Filter, united: bool = False) -> None:
        self._ties, self._filter, self._united = ties, filter, united
        self._one_way = ties.one_way if filter.is_open else ties.one_way.filtered(filter)

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        with device.of(self._ties.engine.topology.out.start):
            return self._selected(self._ties.here(sources), want).beside(sources)

    def rank(self, sources: np.ndarray | None, want: Want, advance: Advance) -> Iterator[Pairs]:
        """As `WholeQueries`, on a GPU."""
        ties, best = self._ties, Best(want)
        place = ties.engine.topology.out.start
        with device.of(place):
            asked = (
                np.arange(len(place) - 1, like=place).astype(np.uint32) if sources is None else device.upload(sources)
            )
            pairs_each = ties.prepared.work()[asked] // _PATHS_PER_PAIR + want.fill
            if ties.lengthened:
                pairs_each += ties.lengthened.listing.places[asked] + ties.lengthened.listing.popular[asked]
            runs, asked = cut(pairs_each, ties.engine.batch_paths // _PATHS_PER_ROW + 1), ties.here(asked)
        for run in runs:
            with device.of(place):
                pairs = self._selected(asked[run], best.want)
                if want.top:
                    best.add(pairs)
            advance((run.stop - run.start) / len(asked))
            if not want.top:
                yield pairs
        if want.top:
            with device.of(place):
                pairs = ranked(best.pairs())
            yield pairs

    def _selected(self, sources: np.ndarray, want: Want) -> Pairs:
        table = self._ties.built
        if table is None or self._filter.targets is not None:
            pairs = self._walked(sources, want.fill)
        else:
            pairs = self._looked_up(table, sources, want.fill)
        return wanted_in_order(pairs, sources, want)

    def _walked(self, sources: np.ndarray, fill: int) -> Pairs:
        return self._ties.averaged(self._one_way.select(sources, Want(MAX_NODES, fill=fill)))

    def _looked_up(self, table: Table, sources: np.ndarray, fill: int) -> Pairs:
        rows, excluded = rows_of_keys(table.keys, sources), device.beside(self._filter.excluded, table.keys)
        rows = rows[(table.is_own[rows] | self._united) & ~among(table.keys[rows], excluded)]
        pairs = Pairs(*pair_ends(table.keys[rows]), table.scores[rows])
        if not fill:
            return pairs
        start = run_starts(pairs.sources)
        is_short = ~among(sources, np.sort(pairs.sources[start[:-1]][start[1:] - start[:-1] >= fill]))
        if not is_short.any():
            return pairs
        kept = pairs.take(np.flatnonzero(~among(pairs.sources, np.sort(sources[is_short]))))
        return Pairs.joined([kept, self._walked(sources[is_short], fill)])


def selector_for(ties: Ties, query: Query) -> TieSelector:
    """Lists that are not cut to a source or a target have both directions of each tie."""
    sources, filter = query.sources, query.filter
    is_broad = filter.targets is None or 2 * len(filter.targets) > ties.engine.topology.node_count
    if is_broad and (sources is None or len(sources) >= _SHARE_FOR_TABLE * ties.engine.topology.node_count):
        ties.table()
    return TieSelector(ties, filter, united=sources is None and filter.targets is None and not query.per_source)
