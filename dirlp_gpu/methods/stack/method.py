"""`stack` as a method."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from dirlp_gpu.activity import Activity
from dirlp_gpu.backends.contract import Engine, Scorer
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph import Graph, among, distinct, pair_keys
from dirlp_gpu.methods.method import Method, Term
from dirlp_gpu.methods.stack import fitting, model
from dirlp_gpu.methods.stack.features import MEMORIES
from dirlp_gpu.methods.stack.terms import Prepared, prepare, work_of
from dirlp_gpu.ranking.batches import run_batches
from dirlp_gpu.resources import Resources

if TYPE_CHECKING:
    from dirlp_gpu.methods.fitted import Fitted

_REASONS = 6


class _Explained(NamedTuple):
    """The backend's scorer, with what `explain` needs besides."""

    scorer: Scorer
    prepared: Prepared
    trees: model.Model

    def __getattr__(self, name: str) -> Any:
        return getattr(self.scorer, name)


def _dated(words: str, activity: Activity | None) -> str:
    return words.format(**{name: activity.time_at(age) for name, age in MEMORIES.items()}) if activity else words


class Stack(Method):
    uses_seed = uses_times = True
    footprint = fitting.FOOTPRINT
    revision = model.REVISION

    def why_not(self, graph_name: str, links: int) -> InputError | None:
        return fitting.too_small(graph_name, links)

    def learn(self, graph: Graph, resources: Resources, seed: int) -> str:
        return fitting.fit(graph, resources, seed).text()

    def can_use(self, learnt: str) -> bool:
        return model.is_current(learnt)

    def scorer(self, engine: Engine, fitted: "Fitted") -> Scorer:
        trees = model.Model.parsed(cast(str, fitted.learn()))
        prepared = prepare(engine)
        scorer = prepared.describer.scorer(prepared.listing, trees.forest(prepared.slots))
        return cast(Scorer, _Explained(scorer, prepared, trees))

    def work(self, graph: Graph, horizon: int) -> np.ndarray:
        return work_of(graph)

    def pairs_need_a_walk(self, horizon: int) -> bool:
        return True

    def is_listed(self, fitted: "Fitted", engine: Engine, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        prepared, asked = cast(_Explained, fitted.scorer(engine)).prepared, distinct(sources)
        keys = pair_keys(sources, targets)
        ascending = np.sort(keys)

        def found_in(run: slice) -> np.ndarray:
            listed = pair_keys(*prepared.describer.shortlist(prepared.listing, asked[run])[:2])
            return listed[among(listed, ascending)]

        return among(keys, np.sort(np.concatenate(list(run_batches(found_in, fitted.workload.work[asked], engine)))))

    def verdict(self, graph: Graph, score: float) -> str:
        event = "is made while the network grows by a ninth" if graph.activity else "is missing, if one link in ten is"
        return (
            f"stack gives a chance of {score:.{1 if score >= 0.01 else 4}%} that such a "
            f"link {event}. The reasons below weigh most."
        )

    def why_few(self, graph: Graph, horizon: int) -> str:
        return "stack has no more candidates on its shortlist; --per-source fills each list as far as there are nodes"

    def explain(self, fitted: "Fitted", engine: Engine, source: int, target: int) -> list[Term]:
        _, prepared, trees = cast(_Explained, fitted.scorer(engine))
        sources, targets = np.array([[source], [target]], np.uint32)
        values = prepared.matrix(sources, targets)[0].tolist()
        credits, terms = trees.credits(values), []
        for rank, place in enumerate(np.argsort(-np.abs(credits), kind="stable")[:_REASONS], 1):
            effect = (
                f"{'raises' if credits[place] > 0 else 'lowers'} the odds {math.exp(abs(credits[place])):.2f} times"
            )
            feature, activity = prepared.features[place], fitted.graph.activity
            value = activity.time_at(values[place]) if activity and feature.is_age else values[place]
            terms.append(Term(f"reason_{rank}", value, f"{_dated(feature.words, activity)}: {effect}"))
        for feature, value in zip(prepared.features, values, strict=True):
            if fitted.graph.activity and feature.name.endswith("_idle"):
                terms.append(
                    Term(
                        feature.name.replace("idle", "last_active"), fitted.graph.activity.time_at(value), feature.words
                    )
                )
        listed = bool(self.is_listed(fitted, engine, sources, targets)[0])
        return [*terms, Term("shortlisted", listed, "whether predict looks at this pair when it is given no targets")]
