"""How often each way of path runs beside a link, at each source and each target; and those paths' usual weight."""

import numpy as np

from dirlp_gpu.backends.contract import Describer, Engine
from dirlp_gpu.backends.learned import MOST_SECOND, PATH_COUNTS, WEIGHT_UNITS, PairTerms
from dirlp_gpu.methods.stack.features import WAYS
from dirlp_gpu.methods.stack.listing import paths_of
from dirlp_gpu.methods.stack.survey.profiles import sums_over
from dirlp_gpu.methods.stack.values import Profile, in_float32
from dirlp_gpu.ranking.batches import run_batches
from dirlp_gpu.support.notices import Advance
from dirlp_gpu.support.parallel import cut

_PATHS_PER_LINK = 32  # what looking at a link costs
_LINKS_AT_ONCE = 2**22
_WANTED = PATH_COUNTS + np.arange(8, dtype=np.int32)


def habits(engine: Engine, terms: PairTerms, advance: Advance) -> Profile:
    """`advance` is told of shares of the work."""
    graph, profile = engine.graph, Profile()
    lists = {"out": graph.out, "in": graph.into}
    onward = {"out": np.minimum(graph.in_degree, MOST_SECOND), "in": np.minimum(graph.out_degree, MOST_SECOND)}
    paths_along = {(first, last): sums_over(engine, lists[first], onward[last]) for first in lists for last in lists}
    at_ends = _totals(engine, engine.describer(terms), advance)
    for name, degree, (*counts, weight) in zip(
        ("from", "at"), (graph.out_degree, graph.in_degree), at_ends, strict=True
    ):
        profile |= in_float32({f"usual_{name}": weight / WEIGHT_UNITS / np.maximum(degree, 1) + 0.01})
        for count, (way, (_, first, last)) in zip(counts, WAYS.items(), strict=True):
            paths = paths_along[first, last] if name == "from" else paths_along[last, first]
            profile |= in_float32({f"{way}_closed_{name}": count / (paths + 5)})
    return profile


def _totals(engine: Engine, describer: Describer, advance: Advance) -> np.ndarray:
    """Over each node's links out, and its links in: the paths of each way, and their weight. All are whole numbers."""
    graph, totals = engine.graph, np.zeros((2, len(WAYS) + 1, engine.graph.node_count))
    nodes, work = engine.numbering.visiting(np.flatnonzero(graph.out_degree).astype(np.uint32)), paths_of(graph)
    work += _PATHS_PER_LINK * graph.out_degree
    total_work = float(work[nodes].sum())

    def add_up(some: np.ndarray) -> None:
        def at_links(run: slice) -> tuple[np.ndarray, ...]:
            sources, targets = (
                np.repeat(some[run], graph.out_degree[some[run]]),
                graph.out.nodes[graph.out.entries(some[run])],
            )
            slots = describer.slots(sources, targets, _WANTED).T
            return sources, targets, *slots[:4].astype(np.uint16), slots[4] + slots[5] + slots[6] + slots[7]

        batches = run_batches(at_links, work[some], engine, lambda done: advance(done / total_work))
        sources, targets, *columns = map(np.concatenate, zip(*batches, strict=True))
        for at_end, end in zip(totals, (sources.astype(np.intp), targets.astype(np.intp)), strict=True):
            for total, column in zip(at_end, columns, strict=True):
                total += np.bincount(end, column, graph.node_count)

    for chunk in cut(graph.out_degree[nodes], max(_LINKS_AT_ONCE, graph.node_count)):
        add_up(nodes[chunk])
    return totals
