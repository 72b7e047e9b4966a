"""From selected pairs to tables that carry the caller's labels."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.errors import InputError
from dirlp_gpu.gpu import card, device
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.methods.reasons import Reasoned
from dirlp_gpu.numerics.via.finder import NONE, packed
from dirlp_gpu.support import arrow
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.parallel import cores, mapped, pieces_of, side_by_side, threaded

if TYPE_CHECKING:
    import pandas as pd

_TABLE_ROWS, _ROWS_FOR_A_THREAD = 2**18, 2**15
_NAMES = ["source", "target", "score", "reason", "via"]


def as_frame(labels: Labels, pieces: Iterable[Pairs], reasons: Sequence[str] = ()) -> "pd.DataFrame":
    """`reasons` has the names of the reasons, if the pieces have any."""
    import pandas as pd

    sources, targets, scores, *more = zip(_nothing(bool(reasons)), *_waiting(pieces), strict=True)

    rows = sum(map(len, scores))
    tasks = [
        partial(labels.take, sources),
        partial(labels.take, targets),
        partial(device.download_joined, scores, rows, float),
    ]
    if reasons:
        tasks += [partial(_reason_column, more[0], tuple(reasons)), partial(_via_column, labels, more[1])]
    columns = side_by_side(tasks, cores() if rows >= _ROWS_FOR_A_THREAD else 1)
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False)
    frame.columns = _column_names(len(columns)).view()
    return frame


def _waiting(pieces: Iterable[Pairs]) -> Iterator[Pairs]:
    """Pieces wait on their GPU, so that each crosses straight to its place in the result.

    Together they take no more of it than they leave for the next batch.
    """
    held = 0
    for pairs in pieces:
        if device.holds(pairs.scores):
            with device.using(pairs.scores):
                held += sum(column.nbytes for column in pairs)
                pairs = pairs if card.room_for(held) == held else pairs.on_host()
        yield pairs


def as_device_columns(graph: Graph, pieces: Callable[[], Iterable[Pairs]]) -> dict[str, device.Array]:
    """The columns are complete on return, so that any stream may read them."""
    labels, there = graph.labels, graph.copies.device_copy
    if labels.numbers is None:
        raise InputError(
            Option("output", "device"),
            f" needs whole numbers as labels, not {labels[0]!r:.40}; leave it out, or number the nodes",
        )
    with device.using(there and there.out.start):
        parts = [Pairs._make(map(device.upload, pairs)) for pairs in (Pairs.empty(), *pieces())]
        sources, targets, scores = Pairs.joined(parts)
        del parts
        columns = labels.numbers_of(sources), labels.numbers_of(targets), scores
        device.wait()
    return dict(zip(_NAMES, columns, strict=False))


def _nothing(with_reasons: bool) -> Any:
    return Reasoned.blank(Pairs.empty()) if with_reasons else Pairs.empty()


@cache
def _column_names(count: int) -> "pd.Index":
    """Making an index of text would take a fifth of a small query."""
    import pandas as pd

    return pd.Index(_NAMES[:count])


def _via_lists(labels: Labels, via: np.ndarray) -> pa.Array:
    offsets, nodes = map(arrow.from_numpy, packed(via))
    return pa.LargeListArray.from_arrays(offsets, pc.take(labels.values, nodes, boundscheck=False))


def _via_column(labels: Labels, pieces: Sequence[np.ndarray]) -> Any:
    """Each cell reads as a list. Making that many of Python's own would take longer than the ranking."""
    import pandas as pd

    if labels.objects is None:
        runs = [via[run] for via in [*filter(len, pieces)] or pieces[:1] for run in pieces_of(len(via), _TABLE_ROWS)]
        return pd.arrays.ArrowExtensionArray(pa.chunked_array(mapped(partial(_via_lists, labels), runs)))
    rows = np.concatenate(pieces).tolist()
    return pd.Series([[labels[node] for node in row if node != NONE] for row in rows], dtype=object)


def _reason_column(codes: Sequence[np.ndarray], names: tuple[str, ...]) -> Any:
    import pandas as pd

    return pd.Categorical.from_codes(np.concatenate(codes).view(np.int8), dtype=_reason_type(names), validate=False)


@cache
def _reason_type(names: tuple[str, ...]) -> "pd.CategoricalDtype":
    import pandas as pd

    return pd.CategoricalDtype(names)


def scores_frame(columns: dict[str, Any]) -> "pd.DataFrame":
    """Each column is one of labels or of text, or a NumPy array."""
    import pandas as pd

    def converted(column: Any) -> Any:
        if isinstance(column, list):
            return pd.Series(column, dtype=object)
        return column if isinstance(column, np.ndarray) else column.to_pandas()

    return pd.DataFrame({name: converted(column) for name, column in columns.items()})


def scores_table(columns: dict[str, Any]) -> pa.Table:
    def converted(column: Any) -> Any:
        if isinstance(column, list):
            return arrow.from_strings(map(str, column))
        return arrow.from_numpy(column) if isinstance(column, np.ndarray) else column

    return pa.Table.from_arrays([*map(converted, columns.values())], [*columns])


def as_tables(labels: Labels, pieces: Iterable[Pairs], reasons: Sequence[str] = ()) -> Iterator[pa.Table]:
    """At least one table, even for no pairs at all."""

    def labelled(nodes: np.ndarray) -> Callable[[slice], pa.Array]:
        """Whole numbers are looked up on the GPU that holds the nodes, and text only for one table at a time."""
        if labels.numbers is not None and device.holds(nodes):
            return arrow.from_numpy(device.download(labels.numbers_of(nodes))).__getitem__
        nodes = device.download(nodes)
        return lambda rows: labels.values.take(arrow.from_numpy(nodes[rows]))

    def makers(pairs: Pairs | Reasoned) -> Iterator[Callable[[], pa.Table]]:
        sources, targets, scores = labelled(pairs.sources), labelled(pairs.targets), device.download(pairs.scores)

        def table(rows: slice) -> pa.Table:
            columns = [sources(rows), targets(rows), arrow.from_numpy(scores[rows])]
            if isinstance(pairs, Reasoned):
                columns += [arrow.from_codes(pairs.reasons[rows], reasons), _via_lists(labels, pairs.via[rows])]
            return pa.Table.from_arrays(columns, _NAMES[: len(columns)])

        return (partial(table, rows) for rows in pieces_of(len(scores), _TABLE_ROWS))

    filled: Iterator[Pairs] = (pairs for pairs in pieces if len(pairs.scores))
    filled = chain([next(filled, None) or _nothing(bool(reasons))], filled)
    yield from threaded(lambda make: make(), chain.from_iterable(map(makers, filled)), cores(), cores() + 1)
