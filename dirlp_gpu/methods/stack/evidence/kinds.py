"""The kinds of evidence that a graph has."""

from collections.abc import Callable, Collection
from functools import partial
from types import ModuleType

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.learned import PairTerms
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.stack.evidence import attributes, links, pair_attributes, sides, times, weights
from dirlp_gpu.methods.stack.evidence.record import Evidence, Feature
from dirlp_gpu.methods.stack.survey.record import Manner, Survey
from dirlp_gpu.support.notices import track


def evidence_of(graph: Graph, left_out: Collection[str] = ()) -> list[Evidence]:
    """In the order in which they are added to a draft: the links come last. `left_out` names columns of attributes."""
    # Each takes the graph, and how many values a link has so far. It gives None if the graph lacks that kind.
    optional: list[Callable[[Graph, int], Evidence | None]] = [
        times.evidence,
        weights.evidence,
        partial(attributes.evidence, left_out=left_out),
        pair_attributes.evidence,
    ]
    found: list[Evidence] = []
    for kind in optional if graph.items is None else reversed(optional):
        found += filter(None, [kind(graph, 1 + sum(each.link_values for each in found))])
    return [*found, _of_links(graph).evidence(graph, found)]


def _of_links(graph: Graph) -> ModuleType:
    return links if graph.items is None else sides


def survey(engine: Engine, terms: PairTerms, manner: Manner | None = None) -> Survey:
    with track("Preparing stack", 1) as advance:
        return _of_links(engine.graph).survey(engine, terms, manner or Manner(), advance)


def features_in(evidence: list[Evidence]) -> tuple[Feature, ...]:
    """Those of the links first. Of two features that split a tree's examples alike, the earlier is taken."""
    *optional, of_links = evidence
    return tuple(feature for each in (of_links, *optional) for feature in each.features)


def attributes_in(graph: Graph) -> list[str]:
    """The attributes that may be named as a reason, in the order of their numbers."""
    return list(dict.fromkeys([*attributes.names_in(graph), *pair_attributes.names_in(graph)]))
