"""Matrix Market files, sparse and dense. Nodes are numbered from 1."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from dirlp_gpu import arrow
from dirlp_gpu.errors import InputError
from dirlp_gpu.io import limits
from dirlp_gpu.io.formats.matrices import square_size
from dirlp_gpu.io.links import Links, node_in
from dirlp_gpu.io.options import BLANKS, ReadOptions
from dirlp_gpu.io.tables.fields import Text
from dirlp_gpu.io.tables.table import Body
from dirlp_gpu.io.values import numbers_in
from dirlp_gpu.labels import Labels


def read(name: str, data: bytes, options: ReadOptions) -> Links:
    """SciPy's reader refuses the banner with one % that is common, and hides which links were listed."""
    banner = re.match(rb"\s*%+ ?MatrixMarket\s+matrix\s+(coordinate|array)[ \t]+(\w+)[ \t]*([\w-]*)", data, re.I)
    if not banner:
        raise InputError(f"{name}, line 1: expected a banner like '%%MatrixMarket matrix coordinate pattern general'")
    storage, field, symmetry = (word.decode().lower() for word in banner.groups())
    if symmetry not in ("", "general", "symmetric", "skew-symmetric", "hermitian"):
        raise InputError(f"{name}, line 1: unknown symmetry {symmetry!r}; write 'general' or 'symmetric'")
    text, dense = Text(name, data, BLANKS, integers=True), storage == "array"
    rows = text.split_rows()
    sizes, first = next(rows, None), next(rows, None)
    place = f"{name}, line {sizes.line if sizes else 2}"
    if sizes is None or not re.fullmatch(rf"[0-9]{{1,30}}( [0-9]{{1,30}}){{{2 - dense}}}", " ".join(sizes.fields)):
        counts = "rows and columns of a dense matrix" if dense else "rows, columns and entries"
        raise InputError(f"{place}: expected the numbers of {counts}; add that line")
    height, width, *entries = map(int, sizes.fields)
    limits.check_declared_nodes(place, max(height, width), len(data))
    size, undirected = square_size(place, (height, width)), symmetry not in ("", "general")
    below = 1 if symmetry == "skew-symmetric" else 0
    declared = entries[0] if entries else (size - below) * (size - below + 1) // 2 if undirected else size * size

    wanted = [0] if dense else [0, 1] if field == "pattern" else [0, 1, 2]
    body = replace(text, start=first.offset if first else len(data)).read_columns(wanted)
    if len(body.columns[0]) != declared:
        raise InputError(
            f"{place}: declares {declared:,} entries, but {len(body.columns[0]):,} follow; get a whole copy"
        )
    weights = None if len(wanted) == 2 else _values(body)
    if not dense:
        ends = _ends(body, size)
    else:  # column by column; of a symmetric matrix, only the lower triangle
        ends = 1 + np.array(np.triu_indices(size, below) if undirected else np.divmod(np.arange(declared), size))[::-1]
    if weights is not None:
        ends, weights = ends[:, weights != 0], weights[weights != 0]
    sources, targets = (pa.chunked_array([arrow.from_numpy(end.astype(np.int64))]) for end in ends)
    return Links(sources, targets, weights, Labels.numbered(size, first=1).column, undirected).noting("row → column")


def _ends(body: Body, size: int) -> np.ndarray:
    ends = np.array([numbers_in(column) for column in body.columns[:2]])
    wrong = ~((ends >= 1) & (ends <= size) & (ends == np.floor(ends)))
    for row, end in np.argwhere(wrong.T)[:1]:
        node_in(body.place_of(row), body.columns[end][row].as_py(), size)  # raises
    return ends


def _values(body: Body) -> np.ndarray:
    values = numbers_in(body.columns[-1])
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise InputError(f"{body.place_of(row)}: the value is missing or not a number; correct it")
    return values
