"""From selected pairs to tables that carry the caller's labels."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.cpu.select.via import NONE, packed
from dirlp_gpu.graph.labels import Column, Labels
from dirlp_gpu.methods.reasons import Reason, Reasoned
from dirlp_gpu.support import arrow
from dirlp_gpu.support.parallel import side_by_side

if TYPE_CHECKING:
    import pandas as pd

_TABLE_ROWS, _ROWS_FOR_A_THREAD = 2**18, 2**15
_NAMES, _REASONS = ["source", "target", "score", "reason", "via"], [reason.name for reason in Reason]


def as_frame(labels: Labels, pieces: Iterable[Pairs], with_reasons: bool, threads: int = 1) -> "pd.DataFrame":
    import pandas as pd

    sources, targets, scores, *more = zip(_nothing(with_reasons), *pieces, strict=True)

    def pair_columns() -> list[Any]:
        ends = [labels.take(np.concatenate(end, dtype=np.int64)) for end in (sources, targets)]
        return [*ends, np.concatenate(scores)]

    def reason_columns() -> list[Any]:
        return [_reason_column(more[0]), _via_column(labels, more[1])]

    if with_reasons:
        is_large = sum(map(len, scores)) >= _ROWS_FOR_A_THREAD
        columns = list(chain(*side_by_side([pair_columns, reason_columns], threads if is_large else 1)))
    else:
        columns = pair_columns()
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False)
    frame.columns = _column_names(len(columns)).view()
    return frame


def _nothing(with_reasons: bool) -> Any:
    return Reasoned.blank(Pairs.empty()) if with_reasons else Pairs.empty()


@cache
def _column_names(count: int) -> "pd.Index":
    """Making an index of text would take a fifth of a small query."""
    import pandas as pd

    return pd.Index(_NAMES[:count])


def _via_lists(labels: Labels, pieces: Sequence[np.ndarray]) -> pa.Array:
    offsets, nodes = map(arrow.from_numpy, packed(pieces))
    return pa.LargeListArray.from_arrays(offsets, pc.take(labels.values, nodes, boundscheck=False))


def _via_column(labels: Labels, pieces: Sequence[np.ndarray]) -> Any:
    """Each cell reads as a list. Making that many of Python's own would take longer than the ranking."""
    import pandas as pd

    if labels.objects is None:
        return pd.arrays.ArrowExtensionArray(_via_lists(labels, pieces))
    rows = np.concatenate(pieces).tolist()
    return pd.Series([[labels[node] for node in row if node != NONE] for row in rows], dtype=object)


def _reason_column(reasons: Sequence[np.ndarray]) -> Any:
    import pandas as pd

    return pd.Categorical.from_codes(np.concatenate(reasons).view(np.int8), dtype=_reason_type(), validate=False)


@cache
def _reason_type() -> "pd.CategoricalDtype":
    import pandas as pd

    return pd.CategoricalDtype(_REASONS)


def scores_frame(ends: tuple[Column, Column], columns: dict[str, np.ndarray]) -> "pd.DataFrame":
    import pandas as pd

    source, target = (pd.Series(end, dtype=object) if isinstance(end, list) else end.to_pandas() for end in ends)
    return pd.DataFrame({"source": source, "target": target, **columns})


def scores_table(ends: tuple[Column, Column], columns: dict[str, np.ndarray]) -> pa.Table:
    labels = [arrow.from_strings(map(str, end)) if isinstance(end, list) else end for end in ends]
    return pa.Table.from_arrays([*labels, *map(arrow.from_numpy, columns.values())], ["source", "target", *columns])


def as_tables(labels: Labels, pieces: Iterable[Pairs], with_reasons: bool) -> Iterator[pa.Table]:
    """At least one table, even for no pairs at all."""

    def table(pairs: Pairs | Reasoned) -> pa.Table:
        columns = [*(labels.values.take(arrow.from_numpy(end)) for end in pairs[:2]), arrow.from_numpy(pairs.scores)]
        if isinstance(pairs, Reasoned):
            columns += [arrow.from_codes(pairs.reasons, _REASONS), _via_lists(labels, [pairs.via])]
        return pa.Table.from_arrays(columns, _NAMES[: len(columns)])

    empty = True
    for pairs in pieces:
        for start in range(0, len(pairs.scores), _TABLE_ROWS):
            empty = False
            yield table(pairs.take(slice(start, start + _TABLE_ROWS)))
    if empty:
        yield table(_nothing(with_reasons))
