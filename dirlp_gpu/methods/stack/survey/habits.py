"""How often each way of path runs beside a link, at each source and each target; and those paths' usual weight."""

import numpy as np

from dirlp_gpu.backends.contract import Describer, Engine
from dirlp_gpu.backends.cpu.learned.products import add_rows_at
from dirlp_gpu.backends.learned import MOST_SECOND, PATH_COUNTS, WEIGHT_UNITS, PairTerms
from dirlp_gpu.methods.stack.features import WAYS
from dirlp_gpu.methods.stack.listing import paths_of
from dirlp_gpu.methods.stack.survey.profiles import sums_over
from dirlp_gpu.methods.stack.values import Profile, in_float32
from dirlp_gpu.ranking.batches import run_batches
from dirlp_gpu.support.notices import Advance

_PATHS_PER_LINK = 32  # what looking at a link costs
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
    graph, totals = engine.graph, np.zeros((2, engine.graph.node_count, len(WAYS) + 1))
    nodes = engine.numbering.visiting(np.flatnonzero(graph.out_degree).astype(np.uint32))
    degrees = graph.out_degree[nodes]
    work = paths_of(graph)[nodes] + _PATHS_PER_LINK * degrees
    total_work = float(work.sum())

    def at_links(run: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sources, targets = np.repeat(nodes[run], degrees[run]), graph.out.nodes[graph.out.entries(nodes[run])]
        slots = describer.slots(sources, targets, _WANTED)
        slots[:, 4] = slots[:, 4] + slots[:, 5] + slots[:, 6] + slots[:, 7]
        return sources, targets, slots

    batches = run_batches(at_links, work, engine, lambda done: advance(done / total_work), rows=degrees)
    for sources, targets, slots in batches:
        add_rows_at(totals[0], sources, slots)
        add_rows_at(totals[1], targets, slots)
    return totals.transpose(0, 2, 1)
