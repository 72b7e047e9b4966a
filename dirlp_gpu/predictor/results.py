"""From selected pairs to tables that carry the caller's labels."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.graph.labels import Column, Labels
from dirlp_gpu.support import arrow

if TYPE_CHECKING:
    import pandas as pd

_TABLE_ROWS = 2**18


def as_frame(labels: Labels, pieces: Iterable[Pairs]) -> "pd.DataFrame":
    import pandas as pd

    sources, targets, scores = zip(Pairs.empty(), *pieces, strict=True)
    source, target = (labels.take(np.concatenate(end, dtype=np.int64)) for end in (sources, targets))
    frame = pd.DataFrame({0: source, 1: target, 2: np.concatenate(scores)}, copy=False)
    frame.columns = _column_names().view()
    return frame


@cache
def _column_names() -> "pd.Index":
    """Making an index of text would take a fifth of a small query."""
    import pandas as pd

    return pd.Index(["source", "target", "score"])


def scores_frame(ends: tuple[Column, Column], columns: dict[str, np.ndarray]) -> "pd.DataFrame":
    import pandas as pd

    source, target = (pd.Series(end, dtype=object) if isinstance(end, list) else end.to_pandas() for end in ends)
    return pd.DataFrame({"source": source, "target": target, **columns})


def scores_table(ends: tuple[Column, Column], columns: dict[str, np.ndarray]) -> pa.Table:
    labels = [arrow.from_strings(map(str, end)) if isinstance(end, list) else end for end in ends]
    return pa.Table.from_arrays([*labels, *map(arrow.from_numpy, columns.values())], ["source", "target", *columns])


def as_tables(labels: Labels, pieces: Iterable[Pairs]) -> Iterator[pa.Table]:
    """At least one table, even for no pairs at all."""

    def table(pairs: Pairs) -> pa.Table:
        ends = [labels.values.take(arrow.from_numpy(end)) for end in pairs[:2]]
        return pa.Table.from_arrays([*ends, arrow.from_numpy(pairs.scores)], ["source", "target", "score"])

    empty = True
    for pairs in pieces:
        for start in range(0, len(pairs.scores), _TABLE_ROWS):
            empty = False
            yield table(pairs.take(slice(start, start + _TABLE_ROWS)))
    if empty:
        yield table(Pairs.empty())
