"""Attributes of pairs: the user's own numbers for a pair, and how often each end's listed pairs are links."""

from collections.abc import Iterator

import numpy as np

from dirlp_gpu.graph.adjacency import Adjacency, pair_ends, tally
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.methods.stack.evidence.record import MISSING, Draft, Evidence, Feature
from dirlp_gpu.methods.stack.values import Value, match, source, target

_LISTED = "listed pair"  # the attribute that is named where no column mattered more
_FIRST = np.float32(1e6)  # the weight of a listed pair among those that join the shortlist: above all others
_ONE = np.float32(1)


def evidence(graph: Graph, link_values_before: int) -> Evidence | None:
    if (pairs := graph.pair_attributes) is None:
        return None
    is_two_sided = graph.items is not None

    def add_to(draft: Draft) -> None:
        topology, nodes = draft.topology, graph.node_count
        keys = topology.here(pairs.keys)
        sources, targets = pair_ends(keys)
        lists = Adjacency(np.searchsorted(keys, np.arange(nodes + 1, like=keys) << 32), targets)
        listed, is_link = Weighted.alike(lists, _ONE), topology.out.places_of(sources, targets) >= 0
        draft.lists |= {"listed": listed, "itself": Weighted.alike(Adjacency.loops(nodes, keys), _ONE)}
        draft.profile["missing"] = topology.here(np.array([MISSING], np.float32))
        for name, values in zip(pairs.names, np.nan_to_num(pairs.values.T, nan=MISSING), strict=True):
            draft.lists[f"pair:{name}"] = Weighted(lists, topology.here(np.ascontiguousarray(values)))
        usual = (int(np.count_nonzero(is_link)) + 1) / (len(keys) + 2)
        for side, ends in (("out", sources.astype(np.int64)), ("in", targets.astype(np.int64))):
            count, links = tally(ends, nodes), tally(ends[is_link], nodes)
            draft.profile |= {f"listed_{side}": count, f"unlinked_{side}": count - links}
            draft.profile |= {f"linked_{side}": links, f"rate_{side}": (links + usual) / (count + 1)}
        offered = Weighted(lists, _FIRST * draft.profile["rate_in"].astype(np.float32)[targets])
        draft.offer(offered.united(offered.transposed(), adding=False) if graph.is_undirected else offered)

    entries = len(pairs.keys) * (len(pairs.names) + 3) + graph.node_count * (len(pairs.names) + 3)
    return Evidence(tuple(_features(pairs.names, is_two_sided)), add_to, device_bytes=8 * entries)


def names_in(graph: Graph) -> list[str]:
    """All that a feature may name as its attribute."""
    return [*graph.pair_attributes.names, _LISTED] if graph.pair_attributes else []


def _features(names: tuple[str, ...], is_two_sided: bool) -> Iterator[Feature]:
    def feature(name: str, words: str, value: Value, attribute: str = _LISTED, shows: bool = False) -> Feature:
        return Feature(f"pair:{name}", words, value, attribute=attribute, shows=shows)

    listed, attribute = match("listed", "itself"), names[0] if len(names) == 1 else _LISTED
    yield feature("listed", "whether the pair is in the table of pair attributes", listed, attribute, shows=True)
    if not is_two_sided:
        yield feature(
            "reverse",
            "whether the table of pair attributes has the reverse pair",
            match("itself", "listed"),
            attribute,
        )
    for name in names:
        value = match(f"pair:{name}", "itself") + (source("one") - listed) * source("missing")
        yield feature(f"{name}:value", f"{name}: the pair's", value, name)
        yield feature(f"{name}:listed", f"{name}: whether the pair is in its table", listed, name, shows=True)
    for end, of_end, side in (("source", source, "out"), ("target", target, "in")):
        rate, words = of_end(f"rate_{side}"), f"share of the {end}'s listed pairs that are links"
        yield feature(f"{end}_rate", words, rate, attribute)
        yield feature(f"{end}_rate_if_listed", f"{words}, if this pair is listed", rate * listed, attribute)
        yield feature(
            f"{end}_unlinked", f"the {end}'s listed pairs that are no links", of_end(f"unlinked_{side}"), attribute
        )
        words = f"share of the {end}'s links that are listed pairs"
        yield feature(f"{end}_covered", words, of_end(f"linked_{side}") / of_end(f"{side}_or_1"), attribute)
    words = "shares of both ends' listed pairs that are links, multiplied, if this pair is listed"
    yield feature("rates", words, source("rate_out") * target("rate_in") * listed, attribute)
