"""Attributes of nodes: how alike both ends are, and what the nodes most like each end are linked to."""

import threading
from collections.abc import Collection, Iterator
from functools import reduce
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow.compute as pc

from dirlp_gpu.backends.arithmetic import largest_of_runs, sums_of_runs
from dirlp_gpu.backends.learned import Step
from dirlp_gpu.backends.sparse import best_of_product
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.attributes import CATEGORIES, NUMBERS, Attribute, NodeAttributes
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.methods.stack.evidence.record import MISSING, Draft, Evidence, Feature
from dirlp_gpu.methods.stack.likeness.neighbours import NORM, Likeness, as_directions, likeness_in
from dirlp_gpu.methods.stack.likeness.screening import unrelated
from dirlp_gpu.methods.stack.likeness.views import View, numbers_of, tf_idf, views_of
from dirlp_gpu.methods.stack.values import Value, dot, match, source, target
from dirlp_gpu.support.notices import track

# For each node, as long as all nodes together have no more than the last number: neighbours, tokens of a mean row,
# and pairs of each kind that join the shortlist.
_NEAREST, _TOKENS, _OFFERED = (20, 50, 5_000_000), (32, 512, 12_000_000), (8, 100, 2_500_000)
_FEW_NEAREST, _MOST_CATEGORIES, _MOST_VOTERS = 10, 12, 256
_SEVERAL = "several"  # the attribute that is named for a view of more than one
_ONE = np.float32(1)

_found: "WeakKeyDictionary[NodeAttributes, dict[tuple[str, bool], Likeness]]" = WeakKeyDictionary()
_finding = threading.Lock()


class _Ends(NamedTuple):
    """Which ends of a pair may have an attribute, and whether they are nodes of one set."""

    source: bool
    target: bool
    are_alike: bool


def evidence(graph: Graph, link_values_before: int, left_out: Collection[str]) -> Evidence | None:
    if graph.attributes is None:
        return None
    columns, ends = _columns_of(graph)
    columns = [column for column in columns if column.name not in left_out]
    views, categories = views_of(columns), [each for each in columns if each.kind == CATEGORIES][:_MOST_CATEGORIES]
    numbers = [column for column in columns if column.kind == NUMBERS]
    features = [
        feature._replace(attribute=view.name if len(view.columns) == 1 else _SEVERAL)
        for view in views
        for feature in _of_view(view, _joint([ends[each.name] for each in view.columns]))
    ]
    features += [feature for column in categories for feature in _of_category(column.name, ends[column.name])]
    features += [feature for column in numbers for feature in _of_number(column.name, ends[column.name])]

    def add_to(draft: Draft) -> None:
        lists = {"out": draft.topology.out, "in": draft.topology.into}
        draft.lists |= {side: Weighted.alike(each, _ONE) for side, each in lists.items()}
        draft.profile["unit"] = draft.topology.here(np.array([1 / NORM**2], np.float32))
        for view in views:
            _add_view(draft, view.name, _likeness(graph, view, draft), graph.node_count * len(views))
        for column in categories:
            _add_means(draft, f"{column.name} alone", tf_idf([column]), _afforded(_TOKENS, graph.node_count), False)
        for column in numbers:
            _add_numbers(draft, column)

    nodes = graph.node_count
    entries = len(views) * (2 * _afforded(_NEAREST, nodes) + 4 * _afforded(_TOKENS, nodes)) + 4 * _afforded(
        _OFFERED, nodes
    )
    widths = sum(column.width for column in columns)
    return Evidence(tuple(features), add_to, device_bytes=(8 * entries + 8 * widths) * nodes + 16 * graph.link_count)


def unrelated_to_links(graph: Graph) -> list[str]:
    return unrelated(graph, _columns_of(graph)[0]) if graph.attributes else []


def names_in(graph: Graph) -> list[str]:
    """All that a feature may name as its attribute."""
    return [*(column.name for column in _columns_of(graph)[0]), _SEVERAL] if graph.attributes else []


def _afforded(limits: tuple[int, int, int], nodes: int) -> int:
    return int(np.clip(limits[2] // nodes, *limits[:2]))


def _columns_of(graph: Graph) -> tuple[list[Attribute], dict[str, _Ends]]:
    """A column that users and items both have, with one name and kind, is one column."""
    columns, ends = dict[str, Attribute](), dict[str, _Ends]()
    is_told = graph.labels.first_item is not None
    for column in cast(NodeAttributes, graph.attributes).columns:
        name, own = column.name, _Ends(not column.of_items, column.of_items or not is_told, graph.items is None)
        if (twin := columns.get(name)) and (twin.kind, twin.width) == (column.kind, column.width):
            column, own = column._replace(values=pc.coalesce(twin.values, column.values)), _joint([ends[name], own])
        elif twin:
            name = f"{name} of items"
        columns[name], ends[name] = column._replace(name=name), own
    return list(columns.values()), ends


def _joint(ends: list[_Ends]) -> _Ends:
    return _Ends._make(map(any, zip(*ends, strict=True)))


def _feature(attribute: str, name: str, words: str, value: Value, shows: bool = True) -> Feature:
    return Feature(f"{attribute}:{name}", f"{attribute}: {words}", value, attribute=attribute, shows=shows)


def _of_view(view: View, ends: _Ends) -> Iterator[Feature]:
    name = view.name

    def cosine(of_source: str, of_target: str) -> Value:
        rows = f"{name}:{of_source}", f"{name}:{of_target}"
        return dot(*rows) * source("unit") if view.is_dense else match(*rows)

    if ends.source and ends.target:
        own = cosine("own", "own")
        yield _feature(name, "cosine", "how alike both ends are (cosine)", own)
        for end, of_end in (("source", source), ("target", target)):
            words = f"how alike both ends are, against the {end}'s nearest neighbour"
            yield _feature(name, f"cosine_for_{end}", words, own / of_end(f"{name}:best"))
    if ends.target:
        usual = cosine("out", "own")
        yield _feature(name, "like_targets", "how like the source's targets this one is", usual)
        yield _feature(
            name, "like_targets_sum", "how like the source's targets this one is, in sum", usual * source("out")
        )
        for size in ("few", "nearest"):
            votes, words = match("out", f"{name}:{size}"), f"the source's links to the target's {size} neighbours"
            yield _feature(name, f"{size}_of_target", words, votes)
        yield _feature(name, "share_of_targets", f"{words}, against all its links", votes / source("out_or_1"))
        words = "the source's targets that have this one among their nearest neighbours"
        yield _feature(name, "near_targets", words, match("out", f"{name}:back"))
    if ends.source:
        yield _feature(name, "like_sources", "how like the target's sources this one is", cosine("own", "in"))
        for size in ("few", "nearest"):
            votes, words = match(f"{name}:{size}", "in"), f"links to the target from the source's {size} neighbours"
            yield _feature(name, f"{size}_of_source", words, votes)
        yield _feature(name, "share_of_sources", f"{words}, against all its links", votes / target("in_or_1"))
    if ends.are_alike:
        yield _feature(name, "around", "how alike both ends and their linked nodes are", cosine("both", "both"))
        yield _feature(
            name, "around_source", "how like the source and its linked nodes the target is", cosine("both", "own")
        )
        yield _feature(
            name, "around_target", "how like the target and its linked nodes the source is", cosine("own", "both")
        )
        words = "links from the target to the source's nearest neighbours"
        yield _feature(name, "back_to_source", words, match(f"{name}:nearest", "out"))
        words = "links to the source from the target's nearest neighbours"
        yield _feature(name, "back_from_target", words, match("in", f"{name}:nearest"))
        words = "nearest neighbours that both ends share"
        yield _feature(name, "shared", words, match(f"{name}:nearest", f"{name}:nearest"))
    for end, of_end, side in (("source", source, "out"), ("target", target, "in")):
        if getattr(ends, end):
            words = f"links {side} of the {end}'s nearest neighbours, on average"
            yield _feature(name, f"usual_{side}", words, of_end(f"{name}:usual_{side}"), shows=False)


def _of_category(name: str, ends: _Ends) -> Iterator[Feature]:
    own, out, into = (f"{name} alone:{rows}" for rows in ("own", "out", "in"))
    if ends.source and ends.target:
        yield _feature(name, "same", "whether both ends have the same", match(own, own))
    if ends.target:
        yield _feature(name, "of_targets", "how usual the target's is among the source's targets", match(out, own))
    if ends.source:
        yield _feature(name, "of_sources", "how usual the source's is among the target's sources", match(own, into))


def _of_number(name: str, ends: _Ends) -> Iterator[Feature]:
    own = f"{name}:value"
    if ends.source:
        yield _feature(name, "source", "the source's", source(own), shows=False)
    if ends.target:
        yield _feature(name, "target", "the target's", target(own), shows=False)
        words = "the mean of the source's targets, less this one's"
        yield _feature(name, "usual_gap", words, source(f"{name}:of_targets") - target(own), shows=False)
    if ends.source and ends.target:
        yield _feature(name, "gap", "the source's, less the target's", source(own) - target(own), shows=False)


def _likeness(graph: Graph, view: View, draft: Draft) -> Likeness:
    """Likeness ignores the links, so all graphs with the same attributes share one copy."""
    with _finding:
        found, key = _found.setdefault(cast(NodeAttributes, graph.attributes), {}), (view.name, graph.items is None)
        if key not in found:
            with track(f"Comparing nodes by {view.name}", 1):
                found[key] = likeness_in(
                    view, _afforded(_NEAREST, graph.node_count), graph.items, draft.topology.out.start
                )
        return found[key]


def _add_view(draft: Draft, name: str, likeness: Likeness, size: int) -> None:
    topology = draft.topology
    _add_means(draft, name, likeness.rows, _afforded(_TOKENS, size), draft.items is None)
    nearest = likeness.nearest.beside(topology.out.start)
    start, back = nearest.lists.start, nearest.transposed()
    draft.lists |= {f"{name}:nearest": nearest, f"{name}:few": nearest.strongest(_FEW_NEAREST), f"{name}:back": back}
    draft.profile[f"{name}:best"] = largest_of_runs(start, nearest.weights, 1e-3)
    linked = nearest.weights * (topology.degree > 0)[nearest.lists.nodes]
    for side, degree in (("out", topology.out_degree), ("in", topology.in_degree)):
        total = sums_of_runs(start, linked * degree[nearest.lists.nodes].astype(np.float32))
        draft.profile[f"{name}:usual_{side}"] = total / (sums_of_runs(start, linked) + 1e-3)
    draft.offer(_offers(draft, nearest, _afforded(_OFFERED, size)))


def _offers(draft: Draft, nearest: Weighted, most: int) -> Weighted:
    """The targets of a source's neighbours, the neighbours of its targets, and its neighbours themselves.

    Targets without links have places of their own, since no path can put them on a shortlist.
    """
    topology = draft.topology
    links, is_new = draft.lists["out"].strongest(_MOST_VOTERS), topology.degree == 0
    to_new = (
        nearest.only(is_new[nearest.lists.owners()])
        .transposed()
        .united(nearest.only(is_new[nearest.lists.nodes]), True)
    )
    steps = [(nearest, links), (links, nearest), (links, to_new.strongest(_MOST_VOTERS))]
    offers = [best_of_product(first, second, most, topology.out) for first, second in steps]
    own = [nearest.strongest(most)] * (draft.items is None)
    return reduce(lambda so_far, more: so_far.united(more, adding=True), [*offers, *own])


def _add_means(draft: Draft, name: str, rows: Weighted | np.ndarray, tokens: int, with_both: bool) -> None:
    """Each node's own row, and the direction of the sum of the rows of its targets, its sources, and all of those."""
    topology = draft.topology
    sides = {"out": topology.out, "in": topology.into}
    if with_both:
        own = Weighted.alike(Adjacency.loops(topology.node_count, topology.out.start), _ONE)
        sides["both"] = Weighted.alike(draft.terms.both, _ONE).united(own, adding=False).lists
    if isinstance(rows, Weighted):
        draft.lists[f"{name}:own"] = rows = rows.beside(topology.out.start)
        for side, lists in sides.items():
            sums = best_of_product(Weighted.alike(lists, _ONE).strongest(_MOST_VOTERS), rows, tokens)
            lengths = np.sqrt(sums_of_runs(sums.lists.start, sums.weights * sums.weights) + 1e-12)
            draft.lists[f"{name}:{side}"] = sums.scaled(1 / lengths)
        return
    draft.profile[f"{name}:own"], ones = topology.here(rows), np.ones(len(rows), np.float32)
    for side, lists in sides.items():
        totals = draft.engine.spread([Step(lists, ones)], rows.astype(np.float32))
        draft.profile[f"{name}:{side}"] = topology.here(as_directions(totals))


def _add_numbers(draft: Draft, column: Attribute) -> None:
    out, values = draft.topology.out, numbers_of(column).clip(-1e18, 1e18)
    filled, values = (draft.topology.here(each) for each in (column.is_filled, np.nan_to_num(values, nan=MISSING)))
    totals, counts = (sums_of_runs(out.start, each[out.nodes]) for each in (values * filled, filled))
    draft.profile[f"{column.name}:value"] = values
    draft.profile[f"{column.name}:of_targets"] = np.where(counts > 0, totals / np.maximum(counts, 1), 2 * MISSING)
