"""What every method provides. Nothing outside its own class needs to know which one it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, cast

import numpy as np

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.contract import Engine, Footprint, Pairs, Scorer, Want, WholeQueries
from dirlp_gpu.backends.costs import Cost
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import order_of
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.names import titled
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.reasons import REASON_NAMES, Reasoner
from dirlp_gpu.ranking.batches import run_batches
from dirlp_gpu.ranking.ranker import select
from dirlp_gpu.ranking.search import Search, Workload
from dirlp_gpu.support.notices import track

_PATHS_PER_LINK_FOR_ORDER, _SHARE_FOR_ORDER = 4, 1 / 16  # of all sources' paths


class Term(NamedTuple):
    """One row of an explanation."""

    term: str
    value: Any
    meaning: str


class Changes(NamedTuple):
    """What has happened to the graph since the method was fitted."""

    links_added: int = 0
    links_removed: int = 0
    nodes_added: int = 0


class OnGraph(Protocol):
    """A method on one graph, as the method itself sees it. `Fitted` is the one such class."""

    graph: Graph
    engines: Engines
    methods: list["Method"]  # all those of the pass
    horizon: int
    seed: int
    model: str | None
    changes: Changes
    groundwork: Any  # what learning leaves for preparing, in the method's own form

    @property
    def workload(self) -> Workload: ...

    @property
    def is_prepared(self) -> bool: ...

    def learn(self) -> str | None: ...

    def scorer(self, engine: Engine) -> Scorer: ...

    def prepared(self, paths: float) -> tuple[Engine, Scorer]: ...


@dataclass(frozen=True)
class Method(ABC):
    """Methods with the same `terms` are computed in one pass."""

    name: str
    text: str
    terms: str

    uses_horizon: ClassVar[bool] = False
    uses_seed: ClassVar[bool] = False
    uses: ClassVar[tuple[str, ...]] = ()  # the words of those parts of a graph that it takes into account
    turns_round: ClassVar[bool] = False  # whether j → i scores on the reversed graph what i → j does on the graph
    gives_chances: ClassVar[bool] = False
    has_shortlist: ClassVar[bool] = False  # beyond which pairs have scores too, but are not ranked
    takes_whole_queries: ClassVar[bool] = False  # on a GPU: its scorer there is a `WholeQueries`
    needs_paths: ClassVar[bool] = False  # of two links, which a two-sided graph lacks
    revision: ClassVar[int] = 0  # of what `learn` returns

    def why_not(self, graph: Graph, links: int) -> InputError | None:
        """What rules the method out for this graph, with only so many of its links; if anything."""
        return None

    def learn(self, fitted: OnGraph) -> str | None:
        """The model, as text: what is worth keeping beside the graph. A formula has none."""
        return None

    def can_use(self, learnt: str) -> bool:
        """Whether this model ranks as it is stored."""
        return True

    def migrated(self, learnt: str, graph: Graph) -> str | None:
        """A model of any release in the present revision; None if it has to be learnt again."""
        return learnt

    def carried_over(self, learnt: str, graph: Graph) -> str:
        """The model, for a graph that has changed since it was learnt."""
        return learnt

    @abstractmethod
    def scorer(self, engine: Engine, fitted: OnGraph) -> Scorer:
        """Prepare all the methods of this pass."""

    @abstractmethod
    def cost(self, links: int, paths: float) -> Cost:
        """Of a job that prepares so many links and walks so many paths."""

    @abstractmethod
    def footprint(self, graph: Graph) -> Footprint:
        """What it keeps on a device."""

    def gains_by_order(self, fitted: OnGraph, paths: float) -> bool:
        """Whether a job of so many paths should first look for an order of the nodes that keeps neighbours close."""
        is_long = paths >= _PATHS_PER_LINK_FOR_ORDER * fitted.graph.link_count
        return is_long and paths >= _SHARE_FOR_ORDER * fitted.workload.total

    @abstractmethod
    def work(self, graph: Graph, horizon: int) -> np.ndarray:
        """For each source, the paths it would walk without pruning: 0 where it has no candidates.

        It may be worked out, and lie, in the graph's home.
        """

    def get_ready(self, graph: Graph) -> object:
        """Touch what the graph works out on first use, and the scorer will need."""
        return graph.in_degree

    def pairs_need_a_walk(self, horizon: int) -> bool:
        """Whether scoring a given pair takes all the work of its source."""
        return False

    def averages_directions(self, scorer: Scorer) -> bool:
        """Whether a pair scores the mean of what this scorer gives it and its reverse."""
        return False

    def search(self, workload: Workload, query: Query, horizon: int) -> Search:
        """Where to look for the answer."""
        return workload.search(query.sources, query.filter)

    def search_by_target(self, workload: Workload, query: Query, horizon: int) -> Search | None:
        """Where targets' best sources may lie, besides the `leading_sources`. Not for a method that `turns_round`."""
        return self.search(workload, query, horizon)

    def leading_sources(self, graph: Graph) -> np.ndarray:
        """The likeliest first, for a target of which nothing is known."""
        return graph.by_out_degree

    def pair_scores(self, scorer: Scorer, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Of pairs that come source by source."""
        scores = scorer.score(sources, targets)[0]
        if self.averages_directions(scorer):
            order = order_of(targets)
            scores[order] = (scores[order] + scorer.score(targets[order], sources[order])[0]) / 2
        return scores

    def whole_selector(self, scorer: Scorer, query: Query) -> WholeQueries:
        """What takes this query on a GPU, if the method `takes_whole_queries`."""
        return cast(WholeQueries, scorer if query.filter.is_open else scorer.filtered(query.filter))

    def top(self, fitted: OnGraph, search: Search, want: Want) -> Pairs:
        """The overall top, in no order."""
        engine, scorer = fitted.prepared(search.total)
        selector = search.selector(scorer)
        with track("Ranking", search.total) as advance:
            (best,) = select(engine, selector, search.sources, search.work, want, advance)
        return best

    @abstractmethod
    def reasoner(self, graph: Graph, prepared: Callable[[], tuple[Engine, Scorer]]) -> Reasoner:
        """What gives selected pairs their reasons. Most methods need nothing `prepared` for that."""

    def reason_names(self, graph: Graph) -> tuple[str, ...]:
        """What each number of a reason stands for."""
        return REASON_NAMES

    def for_query(self, scorer: Scorer, query: Query) -> Scorer:
        """With the shortlist that this query is answered from."""
        return scorer

    def is_listed(self, scorer: Scorer, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Which of these candidates a ranking of all by this scorer would look at."""
        return np.ones(len(sources), bool)

    def count(
        self, fitted: OnGraph, engine: Engine, scorer: Scorer, thresholds: Sequence[np.ndarray], sources: np.ndarray
    ) -> list[np.ndarray]:
        """The counts of a `Counter`, over all candidates of these ascending sources."""
        counter = scorer.counter(thresholds)
        sources = engine.numbering.visiting(sources[fitted.workload.work[sources] > 0])
        counts = [np.zeros(2 * len(values) + 1, np.int64) for values in thresholds]
        work = fitted.workload.work[sources]
        with track("Counting candidates", float(work.sum())) as advance:
            for batch in run_batches(lambda run: counter(sources[run]), work, engine, advance):
                counts = [total + more for total, more in zip(counts, batch, strict=True)]
        return counts

    def verdict(self, graph: Graph, score: float) -> str:
        """What a score means, in a sentence."""
        return f"The pair scores {score:.3g} by {titled(self.name)}. Higher is likelier, but it is no probability."

    def why_few(self, graph: Graph, horizon: int) -> str:
        """Why a source may have few rows or none, and what to try."""
        return "there are no more candidates"

    def explain(self, fitted: OnGraph, engine: Engine, source: int, target: int) -> list[Term]:
        """The terms that are this method's own."""
        return []
