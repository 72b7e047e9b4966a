"""The tables of `stack` on the device: how large each source's is, and filling them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from dirlp_gpu.backends.cpu.runtime.renumber import inner_pair_terms
from dirlp_gpu.backends.cuda.runtime import device
from dirlp_gpu.backends.cuda.runtime.buffers import groups_within, in_pieces
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.cuda.runtime.tiles import Tiles
from dirlp_gpu.backends.learned import ALIKE, MOST_FIRST, MOST_ROUTES, MOST_SECOND, PairTerms

_CELL_WORDS = 6  # and one more for each route
_WORDS_PER_CANDIDATE = 8  # of the budget: a block for each source needs many tables at once to fill a card


def _cells_of(terms: PairTerms) -> np.ndarray:
    """For each source, no fewer than its neighbours and the nodes that it walks to, pushes to or is routed to."""
    both, routes = terms.both, terms.routes
    walked = np.minimum(both.sum_of(np.minimum(both.degrees(), MOST_SECOND)), MOST_FIRST * MOST_SECOND)
    cells = both.degrees() + walked + np.minimum(both.sum_of(walked), ALIKE * MOST_SECOND)
    if len(routes.numbers):
        cells += np.diff(np.r_[0, routes.second.degrees()[routes.first.nodes].cumsum()][routes.first.start])
    return cells


class Walker:
    """The terms on the device."""

    def __init__(self, resident: Resident, terms: PairTerms) -> None:
        self._resident, nodes = resident, resident.graph.node_count
        self._slots = np.minimum(3 * _cells_of(terms) // 2 + 1, nodes)
        self._cell_words = _CELL_WORDS + MOST_ROUTES * (len(terms.routes.numbers) > 0)
        terms = inner_pair_terms(resident.numbering, terms)
        self._start = terms.both.start
        arrays = ("sides", "reverse", "damping", "appeal", "push", "columns", "vectors", "program")
        routes = {
            name: device.upload(getattr(terms.routes, name)) for name in ("first_weights", "numbers", "second_weights")
        }
        self.terms = pack(
            "PairTerms",
            out=resident.lists(resident.graph.out),
            into=resident.lists(terms.into),
            both=resident.lists(terms.both),
            **{name: device.upload(getattr(terms, name).ravel()) for name in arrays},
            routes=routes
            | {"first": resident.lists(terms.routes.first), "second": resident.lists(terms.routes.second)},
            numbering=resident.numbers(),
            nodes=nodes,
            reverse_size=terms.reverse.shape[1],
            column_count=terms.columns.shape[1],
            vector_size=terms.vectors.shape[1],
            steps=len(terms.program),
            looks_around=terms.looks_around,
        )

    def in_groups(self, run: Callable[[slice], None], sources: np.ndarray) -> None:
        """As `in_pieces`, for runs of sources whose tables fit the scratch together."""
        room = self._resident.limits.candidates * _WORDS_PER_CANDIDATE // self._cell_words
        for group in groups_within(self._slots[sources], room):
            in_pieces(run, group.stop, group.start)

    def cells(self, sources: np.ndarray) -> int:
        return int(self._slots[sources].sum())

    def neighbours(self, sources: np.ndarray) -> Tiles:
        inner = self._resident.numbering.nodes(sources)
        size = self._resident.limits.row_pairs
        return Tiles.of(self._start[inner], self._start[inner + 1], np.arange(len(sources)), size)

    @contextmanager
    def walked(self, sources: np.ndarray) -> Iterator[Packed]:
        """The sources with their tables filled."""
        limits, slots = self._resident.limits, self._slots[sources]
        words = self._cell_words * self.cells(sources)
        scratch = self._resident.take_scratch(words)
        arrays = {"sources": sources, "slots": slots.astype(np.uint32), "first_cell": np.cumsum(slots) - slots}
        uploaded = {name: device.upload(each) for name, each in arrays.items()}
        walkers = pack("Walkers", **uploaded, scratch=scratch, cell_words=self._cell_words)
        launch("walk_from_sources", limits.per_source(len(sources)), self.terms, walkers)
        yield walkers
        launch("forget_tables", limits.spread(words), walkers, words)
        self._resident.give_back(scratch)
