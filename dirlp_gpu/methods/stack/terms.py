"""A graph, made ready for the kernels of `stack`."""

from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from dirlp_gpu.backends import costs
from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.contract import Describer, Engine, Footprint
from dirlp_gpu.backends.learned import ListTerms, PairTerms
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.topology import Topology
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.methods.stack.evidence.kinds import evidence_of, features_in, survey
from dirlp_gpu.methods.stack.evidence.links import TARGET_LINKS
from dirlp_gpu.methods.stack.evidence.record import Draft, Feature
from dirlp_gpu.methods.stack.listing import listing_of, work_of
from dirlp_gpu.methods.stack.survey import profiles
from dirlp_gpu.methods.stack.survey.record import Survey
from dirlp_gpu.methods.stack.values import columns_of, compiled

_TREES_AND_PROGRAM = 2**19  # bytes

Made = TypeVar("Made")


class Prepared(NamedTuple):
    """`slots` has the slot of each feature. `drive` and `draw` are how readily each node makes and gets links."""

    describer: Describer
    listing: ListTerms
    features: tuple[Feature, ...]
    slots: np.ndarray
    target_links: int  # the slot of `TARGET_LINKS`, from which no tree learns
    drive: np.ndarray
    draw: np.ndarray
    alike: Weighted | None  # on a two-sided graph, each item's closest items
    both: Adjacency  # each node's neighbours in either direction
    work: Callable[[], np.ndarray]  # of each source; worked out once, when it is first needed

    def bound_to(self, names: Sequence[str]) -> "Prepared":
        """With just these features, in this order: those that a model's trees number."""
        features = (*self.features, TARGET_LINKS)
        places = {feature.name: place for place, feature in enumerate(features)}
        wanted = [places[name] for name in names]
        slots = np.r_[self.slots, self.target_links].astype(np.int32)[wanted]
        return self._replace(features=tuple(features[place] for place in wanted), slots=slots)

    def matrix(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return self.describer.slots(sources, targets, self.slots)


def prepare(
    engine: Engine, surveyed: Callable[[PairTerms], Survey] | None = None, left_out: Collection[str] = ()
) -> Prepared:
    """`surveyed` gives the survey, unless it is to be a new one of this graph. `left_out` names attributes."""
    graph, topology = engine.graph, engine.topology
    terms, items = PairTerms.of(topology), topology.here(graph.items)
    profile, closest, effort = (surveyed(terms) if surveyed else survey(engine, terms)).beside(topology.out.start)
    profile |= profiles.of_degrees(topology, terms.both)
    draft = Draft(engine, items, terms, listing_of(topology, items), profile, closest, effort)
    del terms  # or the arrays that the evidence replaces would stay
    for each in (evidence := evidence_of(graph, left_out)):
        each.add_to(draft)
    terms, listing, profile, features = draft.terms, draft.listing, draft.profile, features_in(evidence)
    values = [feature.value for feature in (*features, TARGET_LINKS)]
    program = compiled(values, profile, draft.lists, graph.node_count, engine.resources.threads)
    terms = terms._replace(columns=program.columns, vectors=program.vectors, program=program.steps, looks_around=True)
    terms = terms._replace(tables=program.tables.lists, table_values=program.tables.weights)
    return Prepared(
        engine.describer(terms),
        listing,
        features,
        program.slots[:-1],
        target_links=program.slots[-1],
        drive=profile.get("drive", profile["out_or_1"]),
        draw=profile.get("draw", profile["in_or_1"]),
        alike=closest and closest.alike,
        both=terms.both,
        work=cache(partial(_work_of, topology, items)),
    )


def _work_of(topology: Topology, items: np.ndarray | None) -> np.ndarray:
    with device.of(topology.out.start):
        return work_of(topology, items)


def set_up(engines: Engines, make: Callable[[Engine], Made]) -> tuple[Engine, Made]:
    """The engine for `stack` on this graph, and what `make` makes on it."""
    return engines.set_up(costs.of_stack(engines.graph.link_count), footprint_of(engines.graph), make)


def move_to_backend(engines: Engines) -> int:
    """If the job is for a GPU, put the graph there now, so that links are hidden from it there.

    Returns how many graphs of its size may be prepared side by side.
    """
    on_gpu = engines.on_gpu(costs.of_stack(engines.graph.link_count), footprint_of(engines.graph), lambda engine: None)
    return (on_gpu[0] if on_gpu else engines.resources).abreast


def engines_for_part(engines: Engines, part: Graph, threads: int) -> Engines:
    """For the graph less some links. On the CPU it shares the inner order, unless a cut in time gave it other nodes."""
    shares_order = part.labels is engines.graph.labels and not engines.uses_gpu(
        costs.of_stack(engines.graph.link_count)
    )
    return Engines(part, engines.resources._replace(threads=threads), engines.numbering() if shares_order else None)


def footprint_of(graph: Graph) -> Footprint:
    """The arrays of `PairTerms` and `ListTerms`, and the lists of `out`."""
    evidence = evidence_of(graph)
    columns = columns_of(feature.value for feature in (*features_in(evidence), TARGET_LINKS))
    list_starts, for_walks, for_lists, labels = 6 * 8, 6 * 4, 3 * 4, 8
    per_node = 4 * len(columns) + list_starts + for_walks + for_lists + labels
    lists, sides, reverse = 4 * 4, 2, 4 * sum(each.link_values for each in evidence)
    besides = sum(each.device_bytes for each in evidence) + _TREES_AND_PROGRAM
    return Footprint(per_node, lists + sides + reverse, besides=besides)
