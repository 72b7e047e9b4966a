"""Taking sources in the engine's order, and still giving their rows in the graph's.

Sources are cut into windows, and only reordered within each. A window's rows wait until it is done, so its size is a
trade: the more sources it has, the more of them share what one brings into the cache.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs
from dirlp_gpu.graph.adjacency import order_of, repeated, run_starts, spans
from dirlp_gpu.support.parallel import cut, joined, mapped, threaded

_LEAST_ROWS, _LINKS_PER_ROW = 2**21, 4  # of a window
_BYTES_PER_ROW = 64
_ROWS_IN_A_PIECE = 2**17


class Windows:
    """Of ascending sources that have about so many `rows` each. `order` has their positions, as they are visited."""

    def __init__(self, engine: Engine, sources: np.ndarray, rows: np.ndarray) -> None:
        size, memory = max(_LEAST_ROWS, engine.graph.link_count // _LINKS_PER_ROW), engine.resources.memory
        windows = cut(rows, min(size, memory // _BYTES_PER_ROW + 1) if memory else size)
        inner, self._threads = engine.numbering.nodes(sources), engine.threads
        self.order = joined(mapped(lambda each: each.start + order_of(inner[each]), windows), np.int64)
        self._last_sources = [int(sources[each.stop - 1]) for each in windows]
        self._most_rows = max((int(rows[each].sum()) for each in windows), default=0)

    def by_source(self, batches: Iterable[Pairs]) -> Iterator[Pairs]:
        waiting, window = _Waiting(self._most_rows, self._threads), 0
        for pairs in batches:
            while len(pairs.sources) and pairs.sources[-1] > self._last_sources[window]:
                end = int(np.argmax(pairs.sources > self._last_sources[window]))
                waiting.add(pairs.take(slice(end)))
                yield from waiting.release()
                pairs, window = pairs.take(slice(end, None)), window + 1
            waiting.add(pairs)
        yield from waiting.release()


class _Waiting:
    """The rows of one window after another, in the same memory: fresh pages would cost more than all the copying."""

    def __init__(self, rows: int, threads: int) -> None:
        self._room, self._filled, self._threads = rows, 0, threads
        self._record: Callable[..., Pairs] = Pairs
        self._columns: list[np.ndarray] = []  # all but the sources
        self._runs: list[tuple[np.ndarray, np.ndarray]] = []  # sources, and where the rows of each start

    def add(self, pairs: Pairs) -> None:
        """Each source's rows lie together, and keep their order."""
        sources, *columns = pairs
        first, stop = self._filled, self._filled + len(sources)
        if first == stop:
            return
        if not self._columns or stop > self._room:  # a shortlist that is filled up has more rows than paths
            self._record, self._room = type(pairs), max(self._room, 2 * stop)
            self._columns = [_enlarged(each, self._room) for each in self._columns or columns]
        for held, column in zip(self._columns, columns, strict=True):
            held[first:stop] = column
        starts = run_starts(sources)[:-1]
        self._runs.append((sources[starts], first + starts))
        self._filled = stop

    def release(self) -> Iterator[Pairs]:
        if not self._runs:
            return
        sources, starts = map(np.concatenate, zip(*self._runs, strict=True))
        order, lengths = order_of(sources), np.diff(starts, append=self._filled)
        sources, starts, lengths = (each.take(order) for each in (sources, starts, lengths))
        self._runs, self._filled = [], 0

        def rows_of(piece: slice) -> Pairs:
            places, owners = spans(starts[piece], lengths[piece]), repeated(sources[piece], lengths[piece])
            return self._record(owners, *(column.take(places, axis=0) for column in self._columns))

        yield from threaded(rows_of, cut(lengths, _ROWS_IN_A_PIECE), self._threads)


def _enlarged(column: np.ndarray, rows: int) -> np.ndarray:
    larger = np.empty((rows, *column.shape[1:]), column.dtype)
    larger[: len(column)] = column
    return larger
