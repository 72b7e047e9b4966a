"""How long each source's shortlist is, and what it costs. Each result lies in the memory of the topology."""

import numpy as np

from dirlp_gpu.backends.learned import MOST_SECOND, ListTerms
from dirlp_gpu.graph.topology import Topology

# Places in the near part of a shortlist. Small graphs share out more.
_PER_SOURCE, _PER_LINK, _SHARED = 8, 2, 100_000
_AMPLE_UP_TO = 200_000  # links; beyond that, each adds fewer places
_FOR_A_USER, _FEWEST_FOR_A_USER, _FOR_ALL_USERS = 100, 40, 20_000_000  # the same on a two-sided graph
_MANY_ALIKE = 640
_FAR_PAIRS, _FAR_FOR_EACH_NEAR = 5_000_000, 5
# A list of targets is scored in full where it is short, and the job affords that many pairs.
_ALWAYS_SCORED, _MOST_SCORED, _AFFORDED_PAIRS, _AFFORDED_PER_LINK = 32, 1000, 10_000_000, 8
_PATHS_PER_PAIR = 200  # what its features and trees cost


def _places(topology: Topology, items: np.ndarray | None, least_per_link: int = 1) -> np.ndarray:
    """Items get none."""
    nodes, out_degree = max(topology.node_count, 1), topology.out_degree
    if items is not None:
        for_user = int(np.clip(_FOR_ALL_USERS // nodes, _FEWEST_FOR_A_USER, _FOR_A_USER))
        return (np.minimum(for_user + least_per_link * out_degree, 4 * nodes) * ~items).astype(np.int32)
    per_link = least_per_link + (_PER_LINK - least_per_link) * min(_AMPLE_UP_TO / max(topology.link_count, 1), 1)
    return np.minimum(max(_PER_SOURCE, _SHARED // nodes) + per_link * out_degree, 4 * nodes).astype(np.int32)


def paths_of(topology: Topology) -> np.ndarray:
    onward = np.minimum(topology.degree, MOST_SECOND)
    return topology.out.sum_of(onward) + topology.into.sum_of(onward)


def work_of(topology: Topology, items: np.ndarray | None) -> np.ndarray:
    pairs = topology.in_degree + 2 * _places(topology, items).astype(np.int64)
    work = 2 * paths_of(topology) + _PATHS_PER_PAIR * pairs
    return work if items is None else work * ~items


def listing_of(topology: Topology, items: np.ndarray | None = None) -> ListTerms:
    most_popular_first = np.argsort(-topology.in_degree, kind="stable").astype(np.uint32)
    if items is not None:
        most_popular_first = most_popular_first[items[most_popular_first]]
    popular = _places(topology, items, least_per_link=0) // 4
    return ListTerms(_places(topology, items), popular, most_popular_first, by_routes=items is not None)


def scored_for_everyone(targets: int, sources: int, links: int) -> int:
    """How many of a list of targets each of the sources is scored against, besides those that it shortlists."""
    afforded = max(_AFFORDED_PAIRS, _AFFORDED_PER_LINK * links) // max(sources, 1)
    return min(targets, max(afforded, _ALWAYS_SCORED)) if targets <= _MOST_SCORED else 0


def deepened(listing: ListTerms, factor: int) -> ListTerms:
    """With so many times the near and far places, and far targets from many more nodes like the source."""
    places = np.minimum(listing.places.astype(np.int64) * factor, min(4 * len(listing.places), 2**31 - 1))
    return listing._replace(places=places.astype(np.int32), alike=_MANY_ALIKE)


def with_popular(listing: ListTerms, count: int) -> ListTerms:
    """With at least so many popular targets on each list."""
    return listing._replace(popular=np.maximum(listing.popular, (listing.places > 0) * count).astype(np.int32))


def widened(listing: ListTerms, topology: Topology, pairs: int = _FAR_PAIRS) -> ListTerms:
    """With about so many `pairs` of popular targets, shared out by the squares of the sources' links.

    A fifth as many near places are shared out evenly, for the good pairs of two nodes with few links.
    The busiest sources get all targets. So the unit of a share is found for each number of those; the largest holds.
    """
    sizes, everyone = topology.out_degree * topology.out_degree, len(listing.ranked)
    with_all = len(sizes) - 1 - np.arange(len(sizes), like=sizes)
    units = np.maximum(pairs - with_all * everyone, 0) / np.maximum(np.cumsum(np.sort(sizes)), 1)
    shares = np.minimum(float(units.max()) * sizes, everyone).astype(np.int32)
    more_near = (listing.places > 0) * min(pairs // _FAR_FOR_EACH_NEAR // len(sizes), len(sizes))
    places = (listing.places + more_near).astype(np.int32)
    return listing._replace(places=places, popular=np.maximum(listing.popular, shares))
