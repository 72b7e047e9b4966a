"""Methods on one graph, with all that has been prepared for them. This is a Predictor in node numbers."""

import threading
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.contract import Engine, Footprint, Pairs, Scorer
from dirlp_gpu.backends.costs import Cost
from dirlp_gpu.backends.selection import ranked, turned
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import SORTED_FROM, among, order_of, rows_of_keys
from dirlp_gpu.methods.advice import LONG_WALK, mention_hub
from dirlp_gpu.methods.method import Changes, Term
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.reasons import Explaining, Reasoned, Reasoner
from dirlp_gpu.methods.routes import Route, routes_of
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.ranking.batches import each_batch
from dirlp_gpu.ranking.by_target import select_by_target
from dirlp_gpu.ranking.given import Given, first_for_each_target, open_pairs
from dirlp_gpu.ranking.ranker import select
from dirlp_gpu.ranking.search import Search, Workload
from dirlp_gpu.support.notices import track
from dirlp_gpu.support.parallel import cores, limited_to, side_by_side

SHOWN_ROUTES = 5
_PATHS_PER_LOOKUP = 8
_LINKS_FOR_A_THREAD = 2**18


class Fitted:
    """The methods of one pass. Everything is prepared on first use, and once, however many threads ask."""

    def __init__(
        self, engines: Engines, scoring: Scoring, model: str | None = None, changes: Changes | None = None
    ) -> None:
        self.engines, self.scoring, self.model, self.changes = engines, scoring, model, changes or Changes()
        self.graph, self.resources, self.method = engines.graph, engines.resources, scoring.method
        self.methods, self.horizon, self.seed = scoring
        self.groundwork: Any = None
        self._scorers: dict[Engine, Scorer] = {}
        self._reasoner: Reasoner | None = None
        self._has_minded_hub = False
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[Any, ...]:
        """What is prepared stays behind."""
        return Fitted, (self.engines, self.scoring, self.model, self.changes)

    def learn(self) -> str | None:
        with self._lock, limited_to(self.resources.threads):
            self.model = self.model or self.method.learn(self)
            return self.model

    def scorer(self, engine: Engine) -> Scorer:
        with self._lock:
            if engine not in self._scorers:
                self._scorers[engine] = self.method.scorer(engine, self)
            return self._scorers[engine]

    def prepared(self, paths: float) -> tuple[Engine, Scorer]:
        """For a job of this size. What has been prepared in another order of the nodes serves small jobs too."""
        if found := self._on_gpu(paths):
            return found
        is_renumbered = any(engine.numbering.changes for engine in list(self._scorers))
        engine = self.engines.on_cpu(is_renumbered or self.method.gains_by_order(self, paths))
        return engine, self.scorer(engine)

    def cost(self, paths: float) -> Cost:
        return self.method.cost(0 if self.is_prepared else self.graph.link_count, paths)

    def _on_gpu(self, paths: float) -> tuple[Engine, Scorer] | None:
        return self.engines.on_gpu(self.cost(paths), self._footprint, self.scorer)

    @cached_property
    def _footprint(self) -> Footprint:
        return self.method.footprint(self.graph)

    @property
    def is_prepared(self) -> bool:
        return bool(self._scorers)

    @cached_property
    def workload(self) -> Workload:
        """Where a graph's steps each take one thread, another works out meanwhile what the scorer will need."""
        graph, work = self.graph, partial(self.method.work, self.graph, self.horizon)
        if _LINKS_FOR_A_THREAD <= graph.link_count < SORTED_FROM and not graph.copies.lives_on_device:
            return Workload(graph, side_by_side([work, partial(self.method.get_ready, graph)], cores())[0])
        with device.of(graph.copies.home.out.start):
            return Workload(graph, device.download(work()))

    def search(self, query: Query) -> Search:
        query = query.less(self.graph.dislikes)
        if query.candidates is not None or query.per_target:
            return self._among_given(query)
        search = self.method.search(self.workload, query, self.horizon)
        if search.total >= LONG_WALK and not self._has_minded_hub:
            self._has_minded_hub = True
            mention_hub(self.graph, self.methods)
        return search

    def _among_given(self, query: Query) -> Search:
        graph, method, other = self.graph, self.method, None
        if (keys := query.candidates) is not None:
            keys = keys if query.sources is None else keys[rows_of_keys(keys, query.sources)]
            keys = keys[open_pairs(graph, keys, query.filter)]
        else:
            leading, other = method.leading_sources(graph), method.search_by_target(self.workload, query, self.horizon)
            leading = leading if query.sources is None else leading[among(leading, query.sources)]
            keys = first_for_each_target(graph, leading, query.filter, min(query.per_target or 0, graph.node_count))
        work = self.workload.work * method.pairs_need_a_walk(self.horizon)
        return Given(keys, work, query.filter, method.pair_scores, other)

    @cached_property
    def _turned(self) -> "Fitted":
        return Fitted(Engines(self.graph.turned(), self.resources), self.scoring)

    def as_searched(self, query: Query) -> tuple["Fitted", Query]:
        """A target's best sources are its best targets in the reversed graph, if the method `turns_round`."""
        if query.per_target and self.method.turns_round and query.candidates is None:
            return self._turned, query.less(self.graph.dislikes).turned()
        return self, query

    def work(self, query: Query) -> np.ndarray:
        """For each node, its work as a source of this query: 0 where it has nothing to add."""
        fitted, query = self.as_searched(query)
        search, work = fitted.search(query), np.zeros(self.graph.node_count, np.int64)
        work[search.sources] = search.work[search.sources]
        return work

    def predictions(self, query: Query) -> Iterator[Pairs]:
        """The result, piece by piece in its final order. The pieces may lie on a GPU.

        Where the links alone speak for the GPU, the host never works out the paths.
        """
        if query.per_target:
            return (self.with_reasons(pairs) if query.reasons else pairs for pairs in self._by_target(query))
        is_whole = self.method.takes_whole_queries and query.candidates is None
        if is_whole and (on_gpu := self._on_gpu(0)):
            return self._whole(on_gpu[1], query)
        search = self.search(query)
        if is_whole and (on_gpu := self._on_gpu(search.total)):
            return self._whole(on_gpu[1], query)
        return (self._top if query.top else self._by_source)(search, query)

    def _by_target(self, query: Query) -> Iterator[Pairs]:
        fitted, searched = self.as_searched(query)
        if fitted is not self:
            yield from map(turned, fitted.predictions(searched))
            return
        search, quota = self.search(query), query.per_target or 0
        engine, scorer = self.prepared(search.total)
        with track("Ranking", search.total) as advance:
            yield select_by_target(
                engine, search.selector(scorer), search.sources, search.work, query.want, quota, advance
            )

    def with_reasons(self, pairs: Pairs) -> Pairs:
        """For pairs in any order."""
        return self._reasoner_for(self.graph.link_count)(pairs, self.resources.threads)

    def _whole(self, scorer: Scorer, query: Query) -> Iterator[Pairs]:
        selector = self.method.whole_selector(scorer, query.less(self.graph.dislikes))
        with track("Ranking", 1) as advance:
            for pairs in selector.rank(query.sources, query.want, advance):
                yield self._reasoner_for(0)(pairs, self.resources.threads) if query.reasons else pairs

    def _top(self, search: Search, query: Query) -> Iterator[Pairs]:
        pairs = ranked(self.method.top(self, search, query.want))
        yield self._reasoner_for(search.total)(pairs, self.resources.threads) if query.reasons else pairs

    def _by_source(self, search: Search, query: Query) -> Iterator[Pairs]:
        engine, scorer = self.prepared(search.total)
        selector = search.selector(scorer)
        if query.reasons:
            spare_threads = max(self.resources.threads // engine.threads, 1)
            selector = Explaining(selector, self._reasoner_for(search.total), spare_threads)
        with track("Ranking", search.total) as advance:
            yield from select(engine, selector, search.sources, search.work, query.want, advance)

    def _reasoner_for(self, paths: float) -> Reasoner:
        with self._lock:
            self._reasoner = self._reasoner or self.method.reasoner(self.graph, partial(self.prepared, paths))
            return self._reasoner

    def score(self, sources: np.ndarray, targets: np.ndarray, engine: Engine | None = None) -> np.ndarray:
        """A row for each method, in the order of the pairs, where one that no link could join scores 0."""
        if not (may_join := self.graph.may_join(sources, targets)).all():
            scores = np.zeros((len(self.methods), len(sources)))
            scores[:, may_join] = self.score(sources[may_join], targets[may_join], engine)
            return scores
        engine = engine or self.prepared(float(self.graph.degree[sources].sum()))[0]
        if not self.method.averages_directions(self.scorer(engine)):
            return self._scored(sources, targets, engine)
        forth, back = np.hsplit(self._scored(np.r_[sources, targets], np.r_[targets, sources], engine), 2)
        return (forth + back) / 2

    def _scored(self, sources: np.ndarray, targets: np.ndarray, engine: Engine) -> np.ndarray:
        degree = self.graph.degree
        scorer, order = self.scorer(engine), order_of(engine.numbering.nodes(sources))
        sources, targets = sources[order].astype(np.uint32), targets[order].astype(np.uint32)
        work = _PATHS_PER_LOOKUP * (1 + np.minimum(degree[sources], degree[targets]))
        if self.method.pairs_need_a_walk(self.horizon):
            firsts = np.flatnonzero(np.diff(sources, prepend=np.int64(-1)))
            work[firsts] += self.workload.work[sources[firsts]]
        scores = np.empty((len(self.methods), len(sources)))

        def run(batch: slice) -> None:
            scores[:, order[batch]] = scorer.score(sources[batch], targets[batch])

        with track("Scoring pairs", float(work.sum())) as advance:
            each_batch(run, work, engine, advance)
        return scores

    def via(self, source: int, target: int) -> list[int]:
        """As the reasons of a result have it."""
        if not self.graph.may_join(*(ends := np.array([[source], [target]], np.uint32)))[0]:
            return []
        reasoned = cast(Reasoned, self.with_reasons(Pairs(ends[0], ends[1], self.score(*ends)[0])))
        return [node for node in reasoned.via[0].tolist() if node >= 0]

    def routes(self, source: int, target: int, top: int = SHOWN_ROUTES) -> list[Route]:
        return routes_of(self.graph, source, target, self.via(source, target), top, any_way=self.method.has_shortlist)

    def explain(self, source: int, target: int) -> list[Term]:
        graph, engine = self.graph, self.prepared(self.graph.link_count)[0]
        score = self.score(np.array([source]), np.array([target]), engine)[0, 0]
        shared, is_disliked = graph.between(source, target), int(source << 32 | target in graph.dislikes)
        return [
            Term("score", float(score), f"{self.method.name}: {self.method.text}"),
            Term("is_link", target in graph.out.row(source), "whether the source links to the target already"),
            Term("out_degree", int(graph.out_degree[source]), "links from the source"),
            Term("in_degree", int(graph.in_degree[target]), "links to the target"),
            Term("c", len(shared), "number of shared neighbours"),
            Term("shared_neighbours", [graph.labels[v] for v in shared], "nodes v with source → v → target"),
            *[Term("is_disliked", True, "the pair was dropped for its weight, and is never suggested")] * is_disliked,
            *self.method.explain(self, engine, source, target),
            Term("via", [graph.labels[v] for v in self.via(source, target)], "the source's neighbours that lead there"),
            Term("routes", [each.in_words(graph) for each in self.routes(source, target)], "the strongest paths"),
        ]
