"""What the kernels of `stack` are given: the graph as they walk it, a program of features, and a forest.

`cpu_reference.stack` defines all of it plainly. Sums over two links are whole numbers that float32 holds exactly, and
all else is added up in one fixed order. So a feature is the same to the bit on every backend.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.numbering import Numbering

# A longer list is read at every ceil(length / most)-th place, so that time follows the links even at hubs.
MOST_FIRST, MOST_SECOND, MOST_AROUND = 1024, 256, 64
RUN = 8  # the second list is sampled in runs of this many places, which share their cache lines
WEIGHT_UNITS = 2**14  # a middle node weighs ceil(WEIGHT_UNITS / its number of neighbours)
OUT, IN, RECENCY_SHIFT = 1, 2, 2  # in a byte of `sides`; the six bits above say how recently the two were in touch
ALIKE, FORWARD_PUSH = 10, 8  # whose neighbours a source is offered; and how much more their own links count

# The slots that are measured for each pair. Each of the first three has the four ways of a path i - v - j:
# i → v → j, i ← v ← j, i → v ← j, i ← v → j.
PATH_COUNTS, PATH_WEIGHTS = 0, 4
TOTAL_IN, TOTAL_OUT = 8, 16  # those eight at the u with u → j, damped and summed; and at the u with u ← j
BEST_IN = 24  # the largest of the terms of TOTAL_IN
SHARED = 32  # each shared neighbour adds 1, and the product of both recencies
REVERSE = 33  # from here on, the values of the link j → i; 0 if there is no such link, or no such value
MOST_ROUTES = 8
ROUTED, ROUTED_SQUARES = 38, 46  # for each route, the sum over its paths; and that of their squares
MEASURED, MOST_SLOTS = 54, 384

# Step s of a program is (operation, a, b, c), and fills slot MEASURED + s.
SOURCE, TARGET = 0, 1  # column a of that end
DOT = 2  # of c entries: from a on in the source's vector, and from b on in the target's
PLUS, MINUS, TIMES, OVER = 3, 4, 5, 6  # of slots a and b

FOLLOWER, NEAR, FAR, POPULAR = range(4)  # the parts of a shortlist
PULL, LIKENESS = 0, 1
SCORE_ALL_UP_TO = 1000  # targets in a filter
LEAVES = 32
LOWEST_LOG_ODDS, HIGHEST_LOG_ODDS, CURVE_STEPS = -12, 20, 16


class Step(NamedTuple):
    """Each node's row of values becomes `scale` times the sum of its neighbours' rows, plus `keep` times its own.

    All is float32, and rows are added in the order of the list.
    """

    lists: Adjacency
    scale: np.ndarray
    keep: float = 0.0


class Routes(NamedTuple):
    """Paths of two weighted steps. A path weighs the product of its steps, and paths are added in the lists' order.

    An entry of a source's `first` list names a list of `second`, and belongs to the route in `numbers`.
    """

    first: Adjacency
    first_weights: np.ndarray  # float32
    numbers: np.ndarray  # uint8
    second: Adjacency
    second_weights: np.ndarray  # float32

    @classmethod
    def of(cls, steps: Sequence[tuple[sp.csr_array, sp.csr_array]]) -> "Routes":
        """From each route's two square matrices."""
        if not steps:
            nothing, weights = Adjacency(np.zeros(1, np.int64), np.zeros(0, np.uint32)), np.zeros(0, np.float32)
            return cls(nothing, weights, np.zeros(0, np.uint8), nothing, weights)
        firsts, seconds = zip(*steps, strict=True)
        first, second = sp.hstack(firsts, "csr", np.float32), sp.vstack(seconds, "csr", np.float32)
        numbers = (first.indices // first.shape[0]).astype(np.uint8)
        return cls(Adjacency.of(first), first.data, numbers, Adjacency.of(second), second.data)


class PairTerms(NamedTuple):
    """`both` lists neighbours in either direction. `damping` is for a u that the second link goes to, and comes from.

    Without `looks_around`, only the slots before TOTAL_IN are measured. `ListTerms` says what the next two are for.
    """

    into: Adjacency
    both: Adjacency
    sides: np.ndarray  # uint8, for each entry of `both`
    reverse: np.ndarray  # float32, a row for each entry of `into`
    damping: np.ndarray  # float32, two for each node
    looks_around: bool
    appeal: np.ndarray  # float32, a PULL and a LIKENESS for each node
    push: np.ndarray  # int32
    routes: Routes
    columns: np.ndarray  # float32, a row for each node
    vectors: np.ndarray  # int16, a row for each node
    program: np.ndarray  # int32, a row for each step
    numbering: Numbering  # for the backend to set

    @classmethod
    def of(cls, graph: Graph) -> "PairTerms":
        """With no routes, and an empty program."""
        out, into = (
            lists.matrix(np.full(graph.link_count, side, np.uint8))
            for lists, side in ((graph.out, OUT), (graph.into, IN))
        )
        sides, damping = out + into, 1 / np.sqrt(np.maximum(np.c_[graph.in_degree, graph.out_degree], 1))
        root = np.sqrt(np.maximum(graph.degree, 1))
        likeness = (graph.degree > 1) / root  # a node with one link has nothing to offer
        return cls(
            graph.into,
            Adjacency.of(sides),
            sides.data,
            reverse=np.ones((graph.link_count, 1), np.float32),
            damping=damping.astype(np.float32),
            looks_around=False,
            appeal=np.stack([np.sqrt(graph.in_degree + 1), likeness], axis=1, dtype=np.float32),
            push=np.ceil(256 / root).astype(np.int32),
            routes=Routes.of([]),
            columns=np.zeros((graph.node_count, 0), np.float32),
            vectors=np.zeros((graph.node_count, 0), np.int16),
            program=np.zeros((0, 4), np.int32),
            numbering=Numbering.unchanged(),
        )


class ListTerms(NamedTuple):
    """A source's shortlist has four parts, without repeats.

    FOLLOWER: all who link to it.
    NEAR: up to `places` targets, by their paths' weight times their PULL.
    FAR: up to half as many, among the neighbours of its ALIKE nodes. These are chosen by the weight of their paths,
    i → v ← u counting five times, times their LIKENESS. Each adds its `push` to its neighbours.
    POPULAR: the first `popular` of `ranked`; or more, if the list has to be filled.

    With `by_routes`, NEAR goes by the sums of route 0 instead, and FAR by those of route 1.
    """

    places: np.ndarray  # int32
    popular: np.ndarray  # int32
    ranked: np.ndarray  # uint32: every node that may be a target
    least_popular: int = 0
    by_routes: bool = False

    def only(self, targets: np.ndarray | None) -> "ListTerms":
        if targets is None:
            return self
        allowed = np.zeros(len(self.places), bool)
        allowed[targets] = True
        all_of_them = len(targets) if len(targets) <= SCORE_ALL_UP_TO else 0
        return self._replace(ranked=self.ranked[allowed[self.ranked]], least_popular=all_of_them)


class Forest(NamedTuple):
    """Tree t has the splits from start[t] up to start[t + 1], and LEAVES values from t · LEAVES on.

    A split whose slot is above its threshold keeps only the leaves in its mask. The lowest one left is the pair's.
    The sum of those is a log-odds. From LOWEST_LOG_ODDS on, `curve` has the log of the probability at CURVE_STEPS of
    them for each unit. It is straight between them, and goes on straight below the first.
    """

    start: np.ndarray  # int32
    slots: np.ndarray  # int32
    thresholds: np.ndarray  # float32
    masks: np.ndarray  # uint32
    leaves: np.ndarray  # float64, with zeros up to a multiple of four trees
    curve: np.ndarray  # float64

    @classmethod
    def none(cls) -> "Forest":
        return cls(
            np.zeros(1, np.int32),
            np.zeros(0, np.int32),
            np.zeros(0, np.float32),
            np.zeros(0, np.uint32),
            np.zeros(0),
            np.zeros(0),
        )


def curve_places() -> np.ndarray:
    """The log-odds at which a forest's curve has its values."""
    return np.arange(LOWEST_LOG_ODDS * CURVE_STEPS, HIGHEST_LOG_ODDS * CURVE_STEPS + 2) / CURVE_STEPS
