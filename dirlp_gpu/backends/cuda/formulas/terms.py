"""A formula's terms on the device, link weights included, and what is known of each source beforehand."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.formulas import ALG2R, SUM
from dirlp_gpu.backends.terms import DegreeTerms, PathTerms, SumTerms, Walk
from dirlp_gpu.gpu import device


class Prepared(NamedTuple):
    """The arrays have an entry for each source."""

    terms: Packed
    paths: device.Array  # of two links
    reach: device.Array  # about the most paths within the horizon
    ceilings: device.Array | None = None  # none of its scores is higher
    horizon: int = 2

    @property
    def has_distance(self) -> bool:
        return "weights" in self.terms.fields


def _packed(
    resident: Resident, walk: Walk, target_term: Any, unit: float, formulas: Sequence[int], **more: Any
) -> Packed:
    target_term = resident.array(target_term)
    fields = {
        "first": resident.lists(walk.first),
        "second": resident.lists(walk.second),
        "into": resident.topology.into,
        "value": resident.array(walk.value),
        "target_term": target_term,
        "rough_term": target_term.astype(np.float32),
        "formulas": device.upload(np.array(formulas, np.int32)),
        "formula": formulas[0],
        "formula_count": len(formulas),
        "most_term": 0.0,
        "with_eta": 0,
    }
    return pack("Terms", **fields | more, unit=unit, rough_unit=unit, nodes=resident.nodes)


def of_degrees(resident: Resident, terms: DegreeTerms, formulas: Sequence[int]) -> Prepared:
    walk, source_term = Walk(terms.out, terms.out, device.empty(0, np.int64)), resident.array(terms.source_term)
    paths = (resident.topology.out_degree + 1) * (source_term > 0)
    return Prepared(_packed(resident, walk, terms.target_term, 1.0, formulas, source_term=source_term), paths, paths)


def of_sums(resident: Resident, terms: SumTerms, formulas: Sequence[int]) -> Prepared:
    """Under a plain sum, no target gets more than the sum over all of a source's first links."""
    packed = _packed(resident, terms.walk, terms.target_term, terms.unit, formulas)
    first, second, value = (packed.fields[name] for name in Walk._fields)
    paths = first.sum_of(second.degrees())
    return Prepared(packed, paths, paths, first.sum_of(value) * terms.unit if formulas[0] == SUM else None)


def of_paths(resident: Resident, terms: PathTerms, formulas: Sequence[int]) -> Prepared:
    """No product over a pair's shared neighbours is below that over all neighbours of its source, which bounds eta."""
    topology, log_g = resident.topology, resident.array(terms.log_g)
    a, b = (np.exp(lists.sum_of(log_g) * -terms.unit) for lists in (topology.out, topology.into))
    packed = _packed(
        resident,
        Walk(terms.out, terms.out, log_g),
        terms.in_term,
        terms.unit,
        formulas,
        source_term=resident.array(terms.out_term),
        most_eta=(1 - (a * b + (a + b)) / 3).astype(np.float32),
        most_term=float(terms.in_term.max()) if resident.nodes else 0.0,
        weights=device.empty(max(topology.link_count, 1), np.float64),  # never null: that would mean sums
        by_reverse_link=device.zeros(resident.nodes, np.float32) if formulas[0] == ALG2R else None,
        with_eta=terms.with_eta,
    )
    del a, b
    ceilings = device.zeros(resident.nodes, np.float32)
    launch("weigh_links", resident.limits.spread(topology.link_count), packed, topology.link_count, ceilings)
    paths = topology.paths_within(2) * (terms.horizon > 1)
    return Prepared(
        packed, paths, topology.paths_within(terms.horizon) if terms.horizon > 2 else paths, ceilings, terms.horizon
    )
