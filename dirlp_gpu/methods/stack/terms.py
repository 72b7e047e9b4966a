"""A graph, made ready for the kernels of `stack`."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Describer, Engine
from dirlp_gpu.backends.learned import MOST_SECOND, PATH_COUNTS, WEIGHT_UNITS, ListTerms, PairTerms
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.stack import profiles
from dirlp_gpu.methods.stack.features import WAYS, Feature, features_for
from dirlp_gpu.methods.stack.profiles import Profile
from dirlp_gpu.methods.stack.recency import Recency
from dirlp_gpu.methods.stack.values import compiled
from dirlp_gpu.ranking.batches import run_batches
from dirlp_gpu.support.parallel import side_by_side

# Places in the near part of a shortlist. Small graphs share out more.
_PER_SOURCE, _PER_LINK, _SHARED = 8, 2, 100_000
_AMPLE_UP_TO = 200_000  # links; beyond that, each adds fewer places
_PATHS_PER_PAIR = 200  # what its features and trees cost


class Prepared(NamedTuple):
    """`slots` has the slot of each feature. `drive` and `draw` are how readily each node makes and gets links."""

    describer: Describer
    listing: ListTerms
    features: tuple[Feature, ...]
    slots: np.ndarray
    drive: np.ndarray
    draw: np.ndarray

    def matrix(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return self.describer.slots(sources, targets, self.slots)


def _places(graph: Graph, least_per_link: int = 1) -> np.ndarray:
    for_source = max(_PER_SOURCE, _SHARED // max(graph.node_count, 1))
    per_link = least_per_link + (_PER_LINK - least_per_link) * min(_AMPLE_UP_TO / max(graph.link_count, 1), 1)
    return np.minimum(for_source + per_link * graph.out_degree, 4 * graph.node_count).astype(np.int32)


def _paths(graph: Graph) -> np.ndarray:
    onward = np.minimum(graph.degree, MOST_SECOND)
    return graph.out.sum_of(onward) + graph.into.sum_of(onward)


def work_of(graph: Graph) -> np.ndarray:
    return 2 * _paths(graph) + _PATHS_PER_PAIR * (graph.in_degree + 2 * _places(graph).astype(np.int64))


def listing_of(graph: Graph) -> ListTerms:
    places, root = _places(graph), np.sqrt(np.maximum(graph.degree, 1))
    return ListTerms(
        places,
        popular=_places(graph, least_per_link=0) // 4,
        pull=np.sqrt(graph.in_degree + 1).astype(np.float32),
        likeness=((graph.degree > 1) / root).astype(np.float32),  # a node with one link has nothing to offer
        push=np.ceil(256 / root).astype(np.int32),
        ranked=np.argsort(-graph.in_degree, kind="stable").astype(np.uint32),
    )


def _habits(engine: Engine, terms: PairTerms, threads: int | None) -> Profile:
    """How often each way of path runs beside a link, at each source and each target; and those paths' usual weight."""
    graph, describer, profile = engine.graph, engine.describer(terms), {}
    sources, targets, wanted = graph.out.owners(), graph.out.nodes, PATH_COUNTS + np.arange(8, dtype=np.int32)

    def at_links(run: slice) -> tuple[np.ndarray, np.ndarray]:
        slots = describer.slots(sources[run], targets[run], wanted)
        return slots[:, :4].astype(np.uint16), slots[:, 4:].sum(axis=1) / WEIGHT_UNITS

    work = (32 + _paths(graph) // np.maximum(graph.out_degree, 1)).astype(np.int32)[sources]
    counts, weights = map(np.concatenate, zip(*run_batches(at_links, work, engine, threads=threads), strict=True))
    lists = {"out": graph.out, "in": graph.into}
    onward = {"out": np.minimum(graph.in_degree, MOST_SECOND), "in": np.minimum(graph.out_degree, MOST_SECOND)}
    paths_along = {(first, last): lists[first].sum_of(onward[last]) for first in lists for last in lists}
    for end, name, degree in ((sources, "from", graph.out_degree), (targets, "at", graph.in_degree)):
        end = end.astype(np.intp)
        profile[f"usual_{name}"] = np.bincount(end, weights, graph.node_count) / np.maximum(degree, 1) + 0.01
        for count, (way, (_, first, last)) in zip(counts.T, WAYS.items(), strict=True):
            paths = paths_along[first, last] if name == "from" else paths_along[last, first]
            profile[f"{way}_closed_{name}"] = np.bincount(end, count, graph.node_count) / (paths + 5)
    return {name: values.astype(np.float32) for name, values in profile.items()}


def prepare(engine: Engine, threads: int | None = None) -> Prepared:
    graph, terms = engine.graph, PairTerms.of(engine.graph)
    profile, listing, features = _habits(engine, terms, threads), listing_of(graph), features_for(graph)
    if graph.activity:
        recency = Recency(graph, graph.activity)
        terms, listing, profile = recency.pair_terms(terms), recency.listing(listing), profile | recency.profile
    abreast = 1 if engine.resources.memory else threads or engine.resources.threads
    for part in side_by_side(profiles.pieces(graph, terms.both), abreast):
        profile |= part
    program = compiled([feature.value for feature in features], profile, graph.node_count)
    terms = terms._replace(columns=program.columns, vectors=program.vectors, program=program.steps, looks_around=True)
    drive, draw = profile.get("drive", profile["out_or_1"]), profile.get("draw", profile["in_or_1"])
    return Prepared(engine.describer(terms), listing, features, program.slots, drive, draw)
