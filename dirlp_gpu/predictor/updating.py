"""The same predictor on a graph that has changed."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import among, distinct, pair_ends, pair_keys
from dirlp_gpu.graph.changing import changed, with_labels, with_nodes
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels, as_list, taken
from dirlp_gpu.graph.rows import Rows
from dirlp_gpu.io.attributes.joining import Tables, with_attributes
from dirlp_gpu.io.companions.lists import Found, find_pairs, nodes_by_side
from dirlp_gpu.io.companions.updates import labels_with, later_rows
from dirlp_gpu.io.companions.way_in import Companion
from dirlp_gpu.io.doubts import Doubt, stop_for
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.names import name_two_kinds
from dirlp_gpu.io.read import Listed, is_path
from dirlp_gpu.io.review.rows import added_ratings, heavy_only_in_sum, is_rating
from dirlp_gpu.io.review.strangers import doubts_over_order
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.method import Changes
from dirlp_gpu.predictor.choices import Choices, as_list_or_file, listed_nodes
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import counted, log

_FIT_IS_DUE = 0.25  # links added and removed, as a share of those that were fitted
_REMEMBERED = 1000  # updates, for telling a retry
_ENDS = ("source", "target")


def updated(
    fitted: Fitted, links: Any, remove: Any, nodes: Any, remove_nodes: Any, tables: Tables, as_listed: bool
) -> Fitted:
    graph, model = fitted.graph, fitted.learn()
    listed = later_rows(graph, links)
    declared = [] if nodes is None else listed_nodes(graph, nodes, "source", "nodes")[0]
    removal = Companion.of_update(graph, remove)
    options = replace(removal.options, as_listed=as_listed or removal.options.as_listed)
    gone = None if remove is None else find_pairs(removal._replace(options=options))
    digest = _digest_of(graph, listed, gone, is_path(links))
    if digest in graph.origin.updates:
        log.warning(f"{listed.name}: the predictor holds these rows already, so they are not counted again")
        listed, gone, digest = later_rows(graph, None), None, None
    removed = np.zeros(0, np.int64) if gone is None else _keys_to_remove(graph, gone)
    named = {end: [listed.labels.side(end).column, *[declared] * (end == "source")] for end in _ENDS}
    labels, numbers, over_labels = labels_with(graph.labels, named, is_path(links) or is_path(nodes), listed.name)
    added = _in_nodes_of(labels, listed)
    new = changed(graph, labels, numbers, added, removed)
    doubts = [
        *listed.links.doubts,
        *over_labels,
        *_over_sides(graph, new, listed.name),
    ]
    doubts += doubts_over_order(listed.name, graph.labels, *(listed.labels.side(end).column for end in _ENDS))
    stop_for([*doubts, *_over_ratings(graph, listed.name, removed, numbers, added)], options, of="update")
    digests = (*(() if len(removed) else graph.origin.updates), *filter(None, [digest]))[-_REMEMBERED:]
    access = graph.origin.access & storage.access_to(os.fspath(links) if is_path(links) else None)
    times = listed.links.times
    day_first = times.day_first if times and times.day_first is not None else graph.origin.day_first
    new = replace(new, origin=graph.origin._replace(updates=digests, access=access, day_first=day_first))

    new = with_attributes(new, tables, options, is_update=True)
    lost, grown = int(np.count_nonzero(graph.has_links(*pair_ends(removed)))), new
    new = new if remove_nodes is None else _without_nodes(new, remove_nodes)
    more = (
        grown.link_count - graph.link_count + lost,
        lost + grown.link_count - new.link_count,
        grown.node_count - graph.node_count,
    )
    changes = Changes(*(before + max(now, 0) for before, now in zip(fitted.changes, more, strict=True)))
    if model and (graph.items is None) != (new.items is None):
        log.warning(f"{graph.name}: is {'no longer' if new.items is None else 'now'} two-sided, so it is fitted anew")
        model, changes = None, Changes()
    if model and (any(changes) or new is not grown):
        model = fitted.method.carried_over(model, new)
    _mention_if_fit_is_due(new, changes if model else Changes())
    return Fitted(Engines(new, fitted.resources), fitted.scoring, model, changes)


def _without_nodes(graph: Graph, given: Any) -> Graph:
    """The digests of earlier updates go too, since a guessed row could be checked against them."""
    is_kept = np.ones(graph.node_count, bool)
    is_kept[_nodes_to_remove(graph, given)] = False
    if is_kept.all():
        return graph
    if not is_kept.any():
        raise InputError(Option("remove_nodes"), f" lists every node of {graph.name}; check that it is the right list")
    sides = [is_kept] if graph.labels.first_item is None else np.split(is_kept, [graph.labels.first_item])
    columns = {
        end: [taken(graph.labels.side(end).column, np.flatnonzero(kept))]
        for end, kept in zip(_ENDS, sides, strict=False)
    }
    numbers = np.full(graph.node_count, -1)
    labels, numbers[is_kept] = with_labels(graph.labels, columns)
    return with_nodes(replace(graph, origin=graph.origin._replace(updates=())), labels, numbers)


def _nodes_to_remove(graph: Graph, given: Any) -> np.ndarray:
    with Choices(graph) as choices:
        if graph.labels.first_item is None:
            return cast(np.ndarray, choices.nodes(given, "source", "remove_nodes"))
        given = as_list_or_file(graph, as_list_or_file(graph, given, "source"), "target")
        listed = nodes_by_side(graph, given, "remove_nodes")
        (end, labels), found = (
            next(iter(listed.items())),
            [graph.labels.find(each, end) for end, each in listed.items()],
        )
        for row in np.flatnonzero(np.min(found, axis=0) >= 0)[:1] if len(found) > 1 else ():
            raise InputError(
                Option("remove_nodes"),
                f": {as_list(labels[row : row + 1])[0]!r:.40} is both a user and an item; give the labels in a table, "
                "under the header user or item",
            )
        return choices.known(labels, np.max(found, axis=0), end, "remove_nodes")


def _digest_of(graph: Graph, listed: Listed, gone: Found | None, from_file: bool) -> str | None:
    """Of an update that a second run would count again. Rows in memory without times may well be meant twice."""
    if not len(listed.rows.sources) or not (graph.activity or (from_file and graph.weights is not None)):
        return None
    digest = hashlib.sha256(listed.labels.as_bytes() + repr(gone and [*map(as_list, gone.ends)]).encode())
    for column in listed.rows:
        digest.update(b"" if column is None else column.tobytes())
    return digest.hexdigest()[:32]


def _keys_to_remove(graph: Graph, gone: Found) -> np.ndarray:
    """Ascending. A pair that was too light to be a link is forgotten too."""
    keys = pair_keys(gone.sources, gone.targets)
    is_held = gone.known
    is_held[is_held] = graph.has_links(gone.sources[is_held], gone.targets[is_held])
    if graph.dropped:
        is_held |= gone.known & among(keys, distinct(graph.dropped.keys))
    if not is_held.all():
        source, target = (as_list(column[int(is_held.argmin()) :][:1])[0] for column in gone.ends)
        lacking = counted(int((~is_held).sum()), "link")
        log.warning(f"could not remove {lacking} that the graph lacks, such as {source!r} → {target!r}")
    return graph.with_reverses(keys[is_held])


def _over_sides(graph: Graph, new: Graph, name: str) -> Iterator[Doubt]:
    """One row that joins two users would make a single set of users and items, and bring their dislikes back."""
    if graph.items is None or new.items is not None or not new.link_count:
        return
    if len(new.dislikes) < len(graph.dislikes) or (graph.origin.columns and name_two_kinds(*graph.origin.columns)):
        on_both = np.flatnonzero((new.out_degree > 0) & (new.in_degree > 0))
        what = repr(new.labels[on_both[0]])[:44] if len(on_both) else "a node"
        finding = f"{name}: has {what} as a source and as a target, which may be a slip in a two-sided graph"
        yield Doubt(finding, "remove that row")


def _over_ratings(graph: Graph, name: str, removed: np.ndarray, numbers: np.ndarray, added: Rows) -> Iterator[Doubt]:
    layout, least = graph.origin.layout, graph.origin.options.get("min_weight")
    if graph.weights is None or least is None or not graph.dropped or not layout or "weight" not in layout.places:
        return
    light = graph.dropped.take(~among(graph.dropped.keys, removed)).renumbered(numbers)
    if is_rating(layout.places["weight"].name) and (count := heavy_only_in_sum(light.then(added), least)):
        yield added_ratings(name, count)._replace(mend="remove the earlier ratings in the same update")


def _in_nodes_of(labels: Labels, listed: Listed) -> Rows:
    as_source, as_target = (labels.find(listed.labels.column, end) for end in _ENDS)
    return listed.rows._replace(sources=as_source[listed.rows.sources], targets=as_target[listed.rows.targets])


def _mention_if_fit_is_due(graph: Graph, changes: Changes) -> None:
    share = (changes.links_added + changes.links_removed) / max(
        graph.link_count - changes.links_added + changes.links_removed, 1
    )
    if share > _FIT_IS_DUE:
        log.warning(
            f"{graph.name}: {share:.0%} of its links have changed since the trees were fitted, so a fresh fit is due: "
            "give this predictor to `dirlp fit`"
        )
