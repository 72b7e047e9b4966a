"""What the kernels of `stack` are given: the graph as they walk it, a program of features, and a forest.

`cpu_reference.stack` defines all of it plainly. Sums over two links are whole numbers that float32 holds exactly, and
all else is added up in one fixed order. So a feature is the same to the bit on every backend.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import Adjacency, spans
from dirlp_gpu.graph.numbering import Numbering
from dirlp_gpu.graph.topology import Topology
from dirlp_gpu.graph.weighted import Weighted

# A longer list is read at every ceil(length / most)-th place, so that time follows the links even at hubs.
MOST_FIRST, MOST_SECOND, MOST_AROUND = 1024, 256, 64
RUN = 8  # the second list is sampled in runs of this many places, which share their cache lines
WEIGHT_UNITS = 2**14  # a middle node weighs ceil(WEIGHT_UNITS / its number of neighbours)
OUT, IN, RECENCY_SHIFT = 1, 2, 2  # in a byte of `sides`; the six bits above say how recently the two were in touch
ALIKE, FORWARD_PUSH = 10, 8  # whose neighbours a source is usually offered; how much more their links out count

# The slots that are measured for each pair. Each of the first three has the four ways of a path i - v - j:
# i → v → j, i ← v ← j, i → v ← j, i ← v → j.
PATH_COUNTS, PATH_WEIGHTS = 0, 4
TOTAL_IN, TOTAL_OUT = 8, 16  # those eight at the u with u → j, damped and summed; and at the u with u ← j
BEST_IN = 24  # the largest of the terms of TOTAL_IN
SHARED = 32  # each shared neighbour adds 1, and the product of both recencies
REVERSE = 33  # from here on, the values of the link j → i; 0 if there is no such link, or no such value
MOST_ROUTES = 8
ROUTED, ROUTED_SQUARES = 38, 46  # for each route, the sum over its paths; and that of their squares
MEASURED, MOST_SLOTS = 54, 704

# Step s of a program is (operation, a, b, c), and fills slot MEASURED + s.
SOURCE, TARGET = 0, 1  # column a of that end
DOT = 2  # of c entries: from a on in the source's vector, and from b on in the target's
PLUS, MINUS, TIMES, OVER = 3, 4, 5, 6  # of slots a and b
MATCH = 7  # the dot product of the source's row in sparse table a with the target's in table b, in the columns' order

FOLLOWER, NEAR, FAR, POPULAR, OFFERED = range(5)  # the parts of a shortlist
PULL, LIKENESS = 0, 1
LEAVES, KINDS = 32, 8  # of a tree; of features, for reasons
LOWEST_LOG_ODDS, HIGHEST_LOG_ODDS, CURVE_STEPS = -12, 20, 16


NO_LISTS = Weighted.stacked([])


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
    def of(cls, steps: Sequence[tuple[Weighted, Weighted]]) -> "Routes":
        """From each route's two steps, which have a list for every node."""
        if not steps:
            return cls(*NO_LISTS, np.zeros(0, np.uint8), *NO_LISTS)
        firsts, seconds = zip(*steps, strict=True)
        start: Any = sum(first.lists.start for first in firsts)
        size, filled = sum(len(first.weights) for first in firsts), start[:-1].copy()
        nodes, numbers = np.zeros(size, np.uint32, like=start), np.zeros(size, np.uint8, like=start)
        weights = np.zeros(size, np.float32, like=start)
        for number, (lists, its_weights) in enumerate(firsts):
            places = spans(filled, lists.degrees())
            nodes[places], weights[places], numbers[places] = lists.nodes + number * len(filled), its_weights, number
            filled += lists.degrees()
        return cls(Adjacency(start, nodes), weights, numbers, *Weighted.stacked(seconds))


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
    tables: Adjacency  # sorted lists: node v's row of sparse table t is list t · nodes + v
    table_values: np.ndarray  # float32
    offered: Adjacency  # for each source, or for none
    offered_weights: np.ndarray  # float32, above 0
    program: np.ndarray  # int32, a row for each step
    numbering: Numbering  # for the backend to set

    @classmethod
    def of(cls, topology: Topology) -> "PairTerms":
        """With no routes, tables or offers, and an empty program."""
        out, into = Weighted.alike(topology.out, np.uint8(OUT)), Weighted.alike(topology.into, np.uint8(IN))
        both, sides = out.united(into, adding=True)
        damping = [1 / np.sqrt(np.maximum(degree, 1)) for degree in (topology.in_degree, topology.out_degree)]
        root = np.sqrt(np.maximum(topology.degree, 1))
        likeness = (topology.degree > 1) / root  # a node with one link has nothing to offer
        return cls(
            topology.into,
            both,
            sides,
            reverse=Weighted.alike(topology.into, np.float32(1)).weights.reshape(-1, 1),
            damping=_two_columns(*damping),
            looks_around=False,
            appeal=_two_columns(np.sqrt(topology.in_degree + 1), likeness),
            push=np.ceil(256 / root).astype(np.int32),
            routes=Routes.of([]),
            columns=np.zeros((topology.node_count, 0), np.float32),
            vectors=np.zeros((topology.node_count, 0), np.int16),
            tables=NO_LISTS.lists,
            table_values=NO_LISTS.weights,
            offered=NO_LISTS.lists,
            offered_weights=NO_LISTS.weights,
            program=np.zeros((0, 4), np.int32),
            numbering=Numbering.unchanged(),
        )


def _two_columns(*columns: np.ndarray) -> np.ndarray:
    return np.concatenate([column.astype(np.float32).reshape(-1, 1) for column in columns], axis=1)


class ListTerms(NamedTuple):
    """A source's shortlist has five parts, without repeats.

    FOLLOWER: all who link to it.
    OFFERED: those that `PairTerms.offered` lists for it.
    NEAR: up to `places` targets, by their paths' weight times their PULL.
    FAR: up to half as many, among the neighbours of `alike` nodes. These are chosen by the weight of their paths,
    i → v ← u counting five times, times their LIKENESS. Each adds its `push` to its neighbours: to a sample of
    MOST_SECOND, or of MOST_FIRST if `alike` is above ALIKE, which reaches leaves that the walk's sample passes over.
    POPULAR: the first `popular` of `ranked`; or more, if the list has to be filled.

    With `by_routes`, NEAR goes by the sums of route 0 instead, and FAR by those of route 1.
    """

    places: np.ndarray  # int32; 0 for a node that gets no list
    popular: np.ndarray  # int32
    ranked: np.ndarray  # uint32: every node that may be a target
    least_popular: int = 0
    by_routes: bool = False
    alike: int = ALIKE

    def only(self, targets: np.ndarray | None, for_everyone: int) -> "ListTerms":
        if targets is None:
            return self
        allowed = np.zeros(len(self.places), bool, like=self.places)
        allowed[device.beside(targets, allowed)] = True
        return self._replace(ranked=self.ranked[allowed[self.ranked]], least_popular=for_everyone)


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
