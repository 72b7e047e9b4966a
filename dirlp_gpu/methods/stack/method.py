"""`stack` as a method."""

import math
from typing import TYPE_CHECKING, cast

import numpy as np

from dirlp_gpu.backends.contract import Engine, Footprint, Scorer
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph import Graph
from dirlp_gpu.methods.method import Method, Term
from dirlp_gpu.methods.stack import model
from dirlp_gpu.methods.stack.scorer import StackScorer
from dirlp_gpu.methods.stack.shortlist import undirected_work
from dirlp_gpu.resources import Resources

if TYPE_CHECKING:
    from dirlp_gpu.methods.fitted import Fitted

_REASONS = 6


class Stack(Method):
    uses_seed = True
    footprint = Footprint(per_node=216, per_link=29)
    revision = 1  # raise it with any change to the features or the shortlist

    def why_not(self, graph_name: str, links: int) -> InputError | None:
        return model.too_small(graph_name, links)

    def learn(self, graph: Graph, resources: Resources, seed: int) -> str:
        return model.fit(graph, resources, seed).text

    def scorer(self, engine: Engine, fitted: "Fitted") -> Scorer:
        return StackScorer(engine, model.Model(cast(str, fitted.learn())))

    def work(self, graph: Graph, horizon: int) -> np.ndarray:
        return undirected_work(graph)

    def pairs_need_a_walk(self, horizon: int) -> bool:
        return True

    def explain(self, fitted: "Fitted", engine: Engine, source: int, target: int) -> list[Term]:
        reasons = cast(StackScorer, fitted.scorer(engine)).reasons(*np.array([[source], [target]], np.uint32))
        if not reasons:
            return [Term("shortlisted", False, "the pair is not among the source's nearest candidates, so it scores 0")]
        terms = []
        for rank, (words, value, added) in enumerate(reasons[:_REASONS], 1):
            effect = f"{'raises' if added > 0 else 'lowers'} the odds {math.exp(abs(added)):.2f} times"
            terms.append(Term(f"reason_{rank}", value, f"{words}: {effect}"))
        return terms
