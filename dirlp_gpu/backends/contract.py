"""What every backend provides. `tests/backends/test_contract.py` holds each one to it.

An `Engine` is one graph on one backend. It turns terms (see `terms.py`) into a `Scorer`, whose
methods each take a batch: an array of node numbers. Batches are independent, and may run on
`Engine.threads` threads at once. No result depends on how sources were cut into batches.

An engine may have a `numbering` of its own. It is still asked and answers in the graph's numbers, but is fastest at
sources that come in its order. Given pairs must come source by source in that order.

Terms lie in the engine's memory, or on the host. So may the sources to select from, and the arguments of a `Describer`,
of its scorer's `score` and of `spread`; their results then lie there too. All else is on the host.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from dirlp_gpu.backends.learned import Forest, ListTerms, PairTerms, Step
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.backends.terms import Terms
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import Adjacency, among, pair_keys
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.numbering import Numbering
from dirlp_gpu.graph.topology import Topology
from dirlp_gpu.support.notices import Advance

LAST_KEY = 2**63 - 1


class Pairs(NamedTuple):
    """Scored pairs of node numbers: uint32, uint32 and float64."""

    sources: np.ndarray
    targets: np.ndarray
    scores: np.ndarray

    @classmethod
    def empty(cls, size: int = 0) -> "Pairs":
        return cls(np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size))

    @classmethod
    def joined(cls, parts: Sequence["Pairs"]) -> "Pairs":
        """Also of records with further columns, such as `Reasoned`."""
        if len(parts) < 2:
            return parts[0] if parts else cls.empty()
        return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, which: np.ndarray | slice) -> "Pairs":
        return Pairs(*(column[which] for column in self))

    def beside(self, other: np.ndarray) -> "Pairs":
        """In the memory that holds `other`."""
        return Pairs._make(device.beside(column, other) for column in self)

    def on_host(self) -> "Pairs":
        return Pairs._make(map(device.download, self))


class Want(NamedTuple):
    """Which candidates to select.

    One must score above `floor`, or exactly that with a pair key of at most `last`. Of these, each source
    keeps its best `quota`. With `top` set, only the best `top` of the batch are needed, in any order, and a backend
    may ignore the quota; otherwise they come source by source, best first, ties by target.
    A method that ranks a shortlist makes it `fill` long at least.
    """

    quota: int
    top: int = 0
    floor: float = 0.0
    last: int = LAST_KEY
    fill: int = 0


class Filter(NamedTuple):
    """Which pairs may be selected at all. It changes no score."""

    targets: np.ndarray | None = None  # ascending node numbers, or None for all
    excluded: np.ndarray = np.zeros(0, np.int64)  # ascending pair keys
    for_everyone: int = 0  # of the targets, the most popular so many are on every shortlist of `stack`

    @property
    def is_open(self) -> bool:
        return self.targets is None and len(self.excluded) == 0

    def allows(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        allowed = ~among(pair_keys(sources, targets), self.excluded)
        return allowed if self.targets is None else allowed & among(targets, self.targets)

    def target_bits(self, nodes: int) -> np.ndarray:
        """A bit for each node, in 32-bit words; no words at all if every target is allowed."""
        if self.targets is None:
            return np.zeros(0, np.uint32)
        words = np.zeros(nodes // 32 + 1, np.uint32)
        np.bitwise_or.at(words, self.targets // 32, np.uint32(1) << self.targets % 32)
        return words


# Takes a batch of sources. Returns, for each formula, how many of their candidates with a positive score lie
# below threshold 0, at it, between it and threshold 1, and so on to above the last: 2t + 1 counts.
Counter = Callable[[np.ndarray], list[np.ndarray]]


class Footprint(NamedTuple):
    """The bytes that a method keeps on a device for as long as it is prepared."""

    per_node: int
    per_link: int
    besides: int = 0

    def bytes_for(self, graph: Graph) -> int:
        return self.per_node * graph.node_count + self.per_link * graph.link_count + self.besides


class Selector(Protocol):
    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        """The wanted candidates of these sources under the first formula."""


class WholeQueries(Protocol):
    """A selector that plans its own batches, as all do on a GPU."""

    def rank(self, sources: np.ndarray | None, want: Want, advance: Advance) -> Iterator[Pairs]:
        """The result for these ascending sources, or for all, piece by piece in its final order.

        The pieces may lie on the device. `advance` is told of shares of the work.
        """


class Scorer(Selector, Protocol):
    """Formulas that share their terms, on one graph."""

    def filtered(self, filter: Filter) -> Selector:
        """Shares all that was prepared, and selects only what the filter allows."""

    def score(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """A row of scores for each formula. Each pair joins two different nodes."""

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        """Prepare to count against each formula's distinct, ascending, positive thresholds."""


class FormulaScorer(Scorer, Protocol):
    """The methods here concern only the formulas that have a distance."""

    @property
    def terms(self) -> Terms:
        """What it was made from, on the host."""

    def score_at(self, sources: np.ndarray, targets: np.ndarray, distances: np.ndarray) -> np.ndarray:
        """As `score`, for pairs whose distances are known. Those may come in any order."""

    def link_weights(self) -> np.ndarray:
        """The length of each link, in the order of `graph.out`."""


class RoughScorer(FormulaScorer, Protocol):
    """The CPU's, which may put off weighing the links between hubs."""

    def settle(self, floor: float) -> None:
        """Where links have rough weights, make all scores from `floor` up exact. Not while batches run."""


class Describer(Protocol):
    """The steps of `stack`, one by one. Each pair joins two different nodes."""

    def slots(self, sources: np.ndarray, targets: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """A float32 row of the wanted slots for each pair."""

    def shortlist(self, listing: ListTerms, sources: np.ndarray) -> Pairs:
        """Source by source. In place of a score stands part · 2³² + the key by which the part ranks its targets."""

    def scorer(self, listing: ListTerms, forest: Forest) -> Scorer:
        """All the steps at once. Any pair can be scored; the shortlisted ones are selected from and counted."""


class ViaFinder(Protocol):
    def of(self, sources: np.ndarray, targets: np.ndarray, via: np.ndarray | None = None) -> np.ndarray:
        """For each pair, up to MOST_VIA nodes between its ends: see `Via` in `numerics/via/finder.py`."""


class Engine(Protocol):
    graph: Graph
    topology: Topology  # the graph's, in this backend's memory
    resources: Resources
    numbering: Numbering
    name: str
    threads: int
    abreast: int  # how many steps of preparing a method have room to run side by side
    batch_paths: int  # the most paths that one batch should hold

    def scorer(self, terms: Terms, formulas: Sequence[int]) -> FormulaScorer:
        """Do the work that all batches share, such as the link weights."""

    def describer(self, terms: PairTerms) -> Describer:
        """For `stack`."""

    def via(self, first: Adjacency, second: Adjacency, weights: np.ndarray | None) -> "ViaFinder":
        """For lists in the engine's memory. `second` holds each of its links both ways, with one weight."""

    def spread(self, steps: Sequence[Step], values: np.ndarray) -> np.ndarray:
        """A float32 row for each node, after these steps."""
