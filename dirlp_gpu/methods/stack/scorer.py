"""A model of `stack` on a prepared graph, and the selector for each query."""

from copy import copy
from functools import cached_property

import numpy as np

from dirlp_gpu.backends.contract import Engine, Filter, Pairs, Selector, Want
from dirlp_gpu.backends.learned import ListTerms
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import among, reversed_keys
from dirlp_gpu.methods.method import OnGraph
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.stack import model, rounds
from dirlp_gpu.methods.stack.lengthening import Lengthened, lengthened_for
from dirlp_gpu.methods.stack.listing import scored_for_everyone, widened
from dirlp_gpu.methods.stack.newcomers import for_targets_without_links
from dirlp_gpu.methods.stack.pairs import on_own_lists
from dirlp_gpu.methods.stack.reasons import StackReasons
from dirlp_gpu.methods.stack.terms import Prepared
from dirlp_gpu.methods.stack.ties import Ties, TieSelector, selector_for


class StackScorer:
    """The backend's scorer, with what `explain` needs besides. `score` gives each pair's own direction."""

    def __init__(self, engine: Engine, fitted: OnGraph, prepared: Prepared, trees: model.Model) -> None:
        self._engine, topology = engine, engine.topology
        if trees.looks_far:
            prepared = prepared._replace(listing=widened(prepared.listing, topology))
        has_new_nodes = fitted.changes.nodes_added > 0
        is_untaught = not fitted.graph.has_attributes and (has_new_nodes or not trees.knows_newcomers)
        if is_untaught and not topology.degree.all():
            trees = for_targets_without_links(trees, topology, 1 if has_new_nodes else rounds.HIDDEN)
        self.prepared, self.trees = prepared.bound_to(trees.features), trees
        self._forest, self._in_ties = trees.forest(self.prepared.slots), trees.ties and fitted.graph.is_undirected
        self._rank_from(None)

    def _rank_from(self, lengthened: Lengthened | None) -> None:
        self._listing = lengthened.listing if lengthened else self.prepared.listing
        self._one_way = self.prepared.describer.scorer(self._listing, self._forest)
        self.score, self.counter = self._one_way.score, self._one_way.counter
        self.ties = Ties(self._engine, self.prepared, self._one_way, lengthened) if self._in_ties else None

    def for_query(self, query: Query) -> "StackScorer":
        """Itself, unless the query is an overall top that needs longer lists."""

        def selector_on(listing: ListTerms) -> Selector:
            return self.prepared.describer.scorer(listing, self._forest).filtered(query.filter)

        with device.of(self._engine.topology.out.start):
            if not (lengthened := lengthened_for(query, self._engine, self.prepared, selector_on)):
                return self
            scorer = copy(self)
            scorer._rank_from(lengthened)
            return scorer

    def is_listed(self, keys: np.ndarray) -> np.ndarray:
        engine, ties, prepared = self._engine, self.ties, self.prepared._replace(listing=self._listing)
        with device.of(engine.topology.out.start):
            if ties and (ties.built or ties.lengthened):
                table = ties.table()
                return device.download(among(ties.here(keys), table.keys))
            is_listed = on_own_lists(engine, prepared, keys)
            return is_listed | on_own_lists(engine, prepared, reversed_keys(keys)) if ties else is_listed

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        return (TieSelector(self.ties, Filter()) if self.ties else self._one_way).select(sources, want)

    def filtered(self, filter: Filter) -> Selector:
        return TieSelector(self.ties, filter) if self.ties else self._one_way.filtered(filter)

    def selector_for(self, query: Query) -> Selector:
        if query.filter.targets is not None:
            graph = self._engine.graph
            sources = graph.source_count if query.sources is None else len(query.sources)
            count = scored_for_everyone(len(query.filter.targets), sources, graph.link_count)
            query = query._replace(filter=query.filter._replace(for_everyone=count))
        scorer = self.for_query(query)
        if scorer.ties:
            return selector_for(scorer.ties, query)
        return scorer._one_way if query.filter.is_open else scorer._one_way.filtered(query.filter)

    @cached_property
    def reasons(self) -> StackReasons:
        with device.of(self._engine.topology.out.start):
            return StackReasons(self._engine, self.prepared, self.trees)
