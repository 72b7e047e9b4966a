"""The same predictor on a graph that has changed."""

from dataclasses import replace
from typing import Any

import numpy as np

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.graph.adjacency import distinct, pair_keys
from dirlp_gpu.graph.changing import changed, with_labels
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Column, Labels, as_list
from dirlp_gpu.graph.rows import Rows
from dirlp_gpu.io.companions import pairs_as_listed
from dirlp_gpu.io.later import later_rows, layout_of, meaning_of_rows, of_one_type
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import Listed, is_path
from dirlp_gpu.methods.fitted import Changes, Fitted
from dirlp_gpu.predictor.choices import listed_nodes
from dirlp_gpu.support import arrow
from dirlp_gpu.support.notices import counted, log

_FIT_IS_DUE = 0.25  # links added and removed, as a share of those that were fitted
_ENDS = ("source", "target")


def updated(fitted: Fitted, links: Any, remove: Any, nodes: Any, files_only: bool = False) -> Fitted:
    """With `files_only`, as in the command, a text given for `nodes` is never a label."""
    graph, model = fitted.graph, fitted.learn()
    listed = later_rows(graph, [] if links is None else links)
    declared = [] if nodes is None else listed_nodes(graph, nodes, "source", ReadOptions() if files_only else None)[0]
    removed = np.zeros(0, np.int64) if remove is None else _links_to_remove(graph, remove)
    labels, numbers = _labels_after(graph.labels, listed.labels, declared, files_only or is_path(links))
    new = changed(graph, labels, numbers, _in_nodes_of(labels, listed), removed)
    more = new.link_count - graph.link_count + len(removed), len(removed), new.node_count - graph.node_count
    changes = Changes(*(before + max(now, 0) for before, now in zip(fitted.changes, more, strict=True)))
    if model and (graph.items is None) != (new.items is None):
        log.warning(f"{graph.name}: is {'no longer' if new.items is None else 'now'} two-sided, so it is fitted anew")
        model, changes = None, Changes()
    if model and any(changes):
        model = fitted.method.carried_over(model, new)
    _mention_if_fit_is_due(new, changes if model else Changes())
    return Fitted(Engines(new, fitted.resources), fitted.scoring, model, changes)


def _links_to_remove(graph: Graph, given: Any) -> np.ndarray:
    """Their ascending keys."""
    meaning = meaning_of_rows(graph)
    ends = pairs_as_listed(graph, given, replace(meaning, **layout_of(graph, given)))
    sources, targets = (graph.labels.find(column, end) for column, end in zip(ends, _ENDS, strict=True))
    is_link = (sources >= 0) & (targets >= 0)
    is_link[is_link] = graph.has_links(sources[is_link], targets[is_link])
    if not is_link.all():
        source, target = (as_list(column[int(is_link.argmin()) :][:1])[0] for column in ends)
        lacking = counted(int((~is_link).sum()), "link")
        log.warning(f"could not remove {lacking} that the graph lacks, such as {source!r} → {target!r}")
    keys = pair_keys(sources[is_link], targets[is_link])
    return distinct(np.r_[keys, pair_keys(targets[is_link], sources[is_link])] if meaning.undirected else keys)


def _unknown(labels: Labels, column: Column) -> Column:
    places = np.flatnonzero(labels.find(column) < 0)
    return [column[place] for place in places] if isinstance(column, list) else column.take(arrow.from_numpy(places))


def _labels_after(old: Labels, listed: Labels, declared: Column, from_files: bool) -> tuple[Labels, np.ndarray]:
    columns = {}
    for end in _ENDS[: 1 if old.first_item is None else 2]:
        named = [
            listed.side(end).column if old.first_item is not None else listed.column,
            *[declared] * (end == "source"),
        ]
        columns[end] = of_one_type(old.side(end), [_unknown(old.side(end), each) for each in named], from_files)
    if all(len(each) == 1 for each in columns.values()):
        return old, np.arange(len(old))
    return with_labels(old, columns)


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
