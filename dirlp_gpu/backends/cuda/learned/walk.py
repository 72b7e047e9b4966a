"""The terms of `stack` on the device, and the launches of the kernels that walk from sources."""

from typing import Any

import numpy as np

from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack
from dirlp_gpu.backends.cuda.runtime.program import LISTER_BYTES
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.learned import MOST_FIRST, MOST_ROUTES, MOST_SECOND, REVERSE, TOTAL_IN, PairTerms
from dirlp_gpu.gpu import device

_CELL_WORDS = 8  # without routes; a sector of the cache
_ARRAYS = (
    "sides",
    "reverse",
    "damping",
    "appeal",
    "push",
    "columns",
    "vectors",
    "program",
    "table_values",
    "offered_weights",
)


class Walker:
    """`values_each` is how many values are measured of a pair. `offers` is how many each source has, if any has."""

    def __init__(self, resident: Resident, terms: PairTerms) -> None:
        both, routes = resident.lists(terms.both), terms.routes
        first, second = resident.lists(routes.first), resident.lists(routes.second)
        routed = 2 * MOST_ROUTES * (len(routes.numbers) > 0)
        reach = both.degrees() + np.minimum(
            both.sum_of(np.minimum(both.degrees(), MOST_SECOND)), MOST_FIRST * MOST_SECOND
        )
        if routed:
            reach += first.sum_of(second.degrees())
        offered = resident.lists(terms.offered)
        self.offers = offered.degrees() if len(offered.nodes) else None
        if self.offers is not None:
            reach += self.offers
        self._limits, self._cell_words = resident.limits, _CELL_WORDS + routed
        self.values_each = REVERSE + routed if terms.looks_around else TOTAL_IN
        self.table_slots = (np.minimum(reach, resident.nodes) * 5 // 4 + 1).astype(np.uint32)
        weights = {
            name: device.upload(getattr(routes, name)) for name in ("first_weights", "numbers", "second_weights")
        }
        self.terms = pack(
            "PairTerms",
            out=resident.topology.out,
            into=resident.lists(terms.into),
            both=both,
            **{name: device.upload(getattr(terms, name).ravel()) for name in _ARRAYS},
            routes=weights | {"first": first, "second": second},
            tables=resident.lists(terms.tables),
            offered=offered,
            nodes=resident.nodes,
            table_slots=self.table_slots,
            reverse_size=terms.reverse.shape[1],
            column_count=terms.columns.shape[1],
            vector_size=terms.vectors.shape[1],
            steps=len(terms.program),
            looks_around=terms.looks_around,
        )

    def walk(self, kernel: str, sources: device.Array, besides: device.Array | int, *arguments: Any) -> None:
        """From each source, which needs so many words `besides` its table.

        The heaviest go first, so that none is left running alone. Those whose tables are too large for all blocks to
        have one are taken by fewer.
        """
        words = self.table_slots[sources].astype(np.int64) * (self._cell_words + 1) + besides
        order, room = np.argsort(-words).astype(np.uint32), self._limits.scratch_bytes // 8
        heavy = int(np.count_nonzero(words > room // self._limits.blocks_at_once))
        for places in filter(len, (order[:heavy], order[heavy:])):
            most = -(-int(words[places[:1]].sum()) // _CELL_WORDS) * _CELL_WORDS
            blocks = max(min(len(places), self._limits.blocks_at_once, room // most), 1)
            arrays = {"next": device.zeros(1, np.uint64), "scratch": device.empty(blocks * most, np.uint32)}
            walkers: Packed = pack("Walkers", sources=sources, places=places, **arrays, words=most, count=len(places))
            launch(kernel, (blocks, self._limits.threads, LISTER_BYTES), self.terms, walkers, *arguments)
