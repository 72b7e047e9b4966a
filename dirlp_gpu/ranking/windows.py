"""Taking sources in the engine's order, and still giving their rows in the graph's.

Sources are cut into windows, and only reordered within each. A window's rows wait until it is done, so its size is a
trade: the more sources it has, the more of them share what one brings into the cache.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs
from dirlp_gpu.graph.adjacency import spans
from dirlp_gpu.support.parallel import cut

_LEAST_ROWS, _LINKS_PER_ROW = 2**22, 4  # of a window
_BYTES_PER_ROW = 64
_ROWS_IN_A_PIECE = 2**18


def visiting_order(engine: Engine, sources: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """For ascending sources with at most so many rows: their positions in that order, and each window's last source."""
    size, memory = max(_LEAST_ROWS, engine.graph.link_count // _LINKS_PER_ROW), engine.resources.memory
    windows = cut(rows, min(size, memory // _BYTES_PER_ROW + 1) if memory else size)
    order = [window.start + np.argsort(engine.numbering.nodes(sources[window])) for window in windows]
    return np.concatenate([np.zeros(0, int), *order]), [int(sources[window.stop - 1]) for window in windows]


def by_source(batches: Iterable[Pairs], last_sources: list[int]) -> Iterator[Pairs]:
    waiting: list[Pairs] = []
    window = 0
    for pairs in batches:
        while len(pairs.sources) and pairs.sources[-1] > last_sources[window]:
            end = int(np.argmax(pairs.sources > last_sources[window]))
            done, waiting = Pairs.joined([*waiting, pairs.take(slice(end))]), []
            pairs, window = pairs.take(slice(end, None)), window + 1
            yield from _sorted(done)
        waiting.append(pairs)
    yield from _sorted(Pairs.joined(waiting))


def _sorted(pairs: Pairs) -> Iterator[Pairs]:
    """Each source's rows lie together already, and keep their order."""
    starts = np.flatnonzero(np.r_[True, pairs.sources[1:] != pairs.sources[:-1]][: len(pairs.sources)])
    order = np.argsort(pairs.sources[starts])
    starts, lengths = starts[order], np.diff(starts, append=len(pairs.sources))[order]
    for piece in cut(lengths, _ROWS_IN_A_PIECE):
        yield pairs.take(spans(starts[piece], lengths[piece]))
