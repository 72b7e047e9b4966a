"""The CUDA backend's side of the contract."""

from collections.abc import Sequence

import numpy as np

from dirlp_gpu.backends.cuda.formulas import terms as prepare
from dirlp_gpu.backends.cuda.formulas.scorer import CudaScorer, DegreeScorer, TableScorer
from dirlp_gpu.backends.cuda.learned import arithmetic
from dirlp_gpu.backends.cuda.learned.scorer import CudaDescriber
from dirlp_gpu.backends.cuda.learned.via import CudaVia
from dirlp_gpu.backends.cuda.runtime import limits
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.cuda.select.ranker import PATHS_PER_ROW
from dirlp_gpu.backends.learned import PairTerms, Step
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.backends.terms import DegreeTerms, PathTerms, Terms
from dirlp_gpu.gpu import card
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.numbering import Numbering


class CudaEngine:
    name = "cuda"
    threads = 1
    numbering = Numbering.unchanged()  # an inner order costs more to find than a GPU gains by it

    def __init__(
        self, graph: Graph, resources: Resources, budget: int, shape: limits.Limits | None = None, ample: bool = False
    ) -> None:
        """`budget` is the bytes that a batch may use.

        With `ample` memory two steps run side by side, so that the card has work while the host serves the other.
        """
        self.abreast = min(resources.abreast, 2) if ample else 1
        self._resident = Resident(graph, (shape or limits.SHIPPED).on(card.in_use(), budget))
        self.graph, self.resources, self.topology = graph, resources, self._resident.topology
        self.batch_paths = PATHS_PER_ROW * self._resident.limits.rows

    def scorer(self, terms: Terms, formulas: Sequence[int]) -> CudaScorer:
        resident = self._resident
        with resident.turn():
            if isinstance(terms, DegreeTerms):
                return DegreeScorer(resident, terms, prepare.of_degrees(resident, terms, formulas))
            if isinstance(terms, PathTerms):
                return TableScorer(resident, terms, prepare.of_paths(resident, terms, formulas))
            return TableScorer(resident, terms, prepare.of_sums(resident, terms, formulas))

    def describer(self, terms: PairTerms) -> CudaDescriber:
        with self._resident.turn():
            return CudaDescriber(self._resident, terms)

    def via(self, first: Adjacency, second: Adjacency, weights: np.ndarray | None) -> CudaVia:
        return CudaVia(first, second, weights)

    def spread(self, steps: Sequence[Step], values: np.ndarray) -> np.ndarray:
        with self._resident.turn():
            return arithmetic.spread(self._resident, steps, values)
