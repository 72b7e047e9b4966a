"""Selecting the wanted pairs of many sources, batch by batch."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs, Selector, Want
from dirlp_gpu.backends.selection import Best, ranked
from dirlp_gpu.graph.adjacency import by_magnitude
from dirlp_gpu.ranking.batches import Work, each_batch, run_batches
from dirlp_gpu.ranking.windows import Windows
from dirlp_gpu.support.notices import Advance, ignore
from dirlp_gpu.support.parallel import piecewise, taken


def select(
    engine: Engine,
    scorer: Selector,
    sources: np.ndarray,
    work: Work,
    want: Want,
    advance: Advance = ignore,
    threads: int | None = None,
) -> Iterator[Pairs]:
    """The wanted pairs of these ascending sources, as they come. With `want.top`, in one unordered piece."""
    if len(sources) == 1:
        yield scorer.select(sources, want)
        advance(float(work[sources][0]))
    elif want.top:
        yield best_of(engine, scorer, promising_first(engine, sources), work, want, advance, threads)
    else:
        paths, rows_of = work[sources], partial(np.minimum, min(want.quota, engine.graph.node_count))
        windows = Windows(engine, sources, piecewise(rows_of, paths)) if engine.numbering.changes else None
        if windows:
            sources, paths = taken(sources, windows.order), taken(paths, windows.order)
        rows = piecewise(rows_of, paths)
        batches = run_batches(lambda run: scorer.select(sources[run], want), paths, engine, advance, threads, rows)
        yield from windows.by_source(batches) if windows else batches


def best_of(
    engine: Engine,
    scorer: Selector,
    sources: np.ndarray,
    work: Work,
    want: Want,
    advance: Advance = ignore,
    threads: int | None = None,
) -> Pairs:
    """The overall top of these sources, which are taken in their order."""
    best = Best(want)

    def run(batch: slice) -> None:
        best.add(scorer.select(sources[batch], best.want))

    each_batch(run, work[sources], engine, advance, threads, ramp=not want.floor)
    return best.pairs()


def in_final_order(pieces: Iterable[Pairs], best: Best) -> Iterator[Pairs]:
    """Pieces follow each other in source order, so only the overall top needs merging: in `best`, as they come."""
    if not best.want.top:
        yield from pieces
        return
    for pairs in pieces:
        best.add(pairs)
    yield ranked(best.pairs())


def promising_first(engine: Engine, sources: np.ndarray) -> np.ndarray:
    """Sources of high out-degree tend to hold the best scores, and raise the threshold for all the others.

    Sorting by powers of two keeps neighbouring sources, which share their lists in the cache, together.
    """
    sources = engine.numbering.visiting(sources)
    return sources[by_magnitude(engine.graph.out_degree[sources])]
