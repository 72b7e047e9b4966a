"""Matrix Market files, sparse and dense. Nodes are numbered from 1."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import limits
from dirlp_gpu.io.formats.matrices import checked_shape, of_numbered
from dirlp_gpu.io.links import Links, node_in
from dirlp_gpu.io.options import BLANKS, ReadOptions
from dirlp_gpu.io.tables.fields import Text
from dirlp_gpu.io.tables.table import Body
from dirlp_gpu.io.values import numbers_in


class _Banner(NamedTuple):
    dense: bool
    values: int  # for each entry; a complex one has two
    symmetry: str

    @property
    def undirected(self) -> bool:
        return self.symmetry not in ("", "general")


def _banner(name: str, data: bytes) -> _Banner:
    found = re.match(rb"\s*%+ ?MatrixMarket\s+matrix\s+(coordinate|array)[ \t]+(\w+)[ \t]*([\w-]*)", data, re.I)
    if not found:
        raise InputError(f"{name}, line 1: expected a banner like '%%MatrixMarket matrix coordinate pattern general'")
    storage, field, symmetry = (word.decode().lower() for word in found.groups())
    if symmetry not in ("", "general", "symmetric", "skew-symmetric", "hermitian"):
        raise InputError(f"{name}, line 1: unknown symmetry {symmetry!r}; write 'general' or 'symmetric'")
    return _Banner(storage == "array", 2 if field == "complex" else storage == "array" or field != "pattern", symmetry)


def _shape_and_entries(
    place: str, fields: Sequence[str], banner: _Banner, file_bytes: int
) -> tuple[tuple[int, int], int]:
    """From the line after the comments."""
    if len(fields) != (2 if banner.dense else 3) or not all(re.fullmatch("[0-9]{1,30}", field) for field in fields):
        counts = "rows and columns of a dense matrix" if banner.dense else "rows, columns and entries"
        raise InputError(f"{place}: expected the numbers of {counts}; add that line")
    height, width, *entries = map(int, fields)
    limits.check_declared_nodes(place, max(height, width), file_bytes)
    shape = checked_shape(place, (height, width))
    if banner.undirected and height != width:
        raise InputError(f"{place}: is {height}×{width}, but a {banner.symmetry} matrix is square; write 'general'")
    if entries or not banner.undirected:
        return shape, entries[0] if entries else height * width
    side = height - (banner.symmetry == "skew-symmetric")  # which has no diagonal
    return shape, side * (side + 1) // 2


def _dense_ends(shape: tuple[int, int], banner: _Banner) -> np.ndarray:
    """Entries come column by column; of a symmetric matrix, only those of the lower triangle."""
    if banner.undirected:
        columns, rows = np.triu_indices(shape[0], int(banner.symmetry == "skew-symmetric"))
    else:
        columns, rows = np.divmod(np.arange(shape[0] * shape[1]), shape[0])
    return 1 + np.array([rows, columns])


def read(name: str, data: bytes, options: ReadOptions) -> Links:
    """SciPy's reader refuses the banner with one % that is common, and hides which links were listed."""
    banner, text = _banner(name, data), Text(name, data, BLANKS, integers=True)
    rows = text.split_rows()
    sizes, first = next(rows, None), next(rows, None)
    place = f"{name}, line {sizes.line if sizes else 2}"
    shape, declared = _shape_and_entries(place, sizes.fields if sizes else [], banner, len(data))

    width = banner.values + 2 * (not banner.dense)
    body = replace(text, start=first.offset if first else len(data)).read_columns(list(range(width)))
    if len(body.columns[0]) != declared:
        raise InputError(
            f"{place}: declares {declared:,} entries, but {len(body.columns[0]):,} follow; get a whole copy"
        )
    weights = _values(body, banner.values) if banner.values else None
    ends = _dense_ends(shape, banner) if banner.dense else _ends(body, shape)
    if weights is not None:
        ends, weights = ends[:, weights != 0], weights[weights != 0]
    links = of_numbered(list(ends), weights, shape, first=1)
    links.undirected = banner.undirected
    return links.noting("row → column")


def _ends(body: Body, shape: tuple[int, int]) -> np.ndarray:
    ends = np.array([numbers_in(column) for column in body.columns[:2]])
    wrong = ~((ends >= 1) & (ends <= np.array(shape)[:, None]) & (ends == np.floor(ends)))
    for row, end in np.argwhere(wrong.T)[:1]:
        node_in(body.place_of(row), body.columns[end][row].as_py(), shape[end])  # raises
    return ends


def _values(body: Body, count: int) -> np.ndarray:
    parts = [numbers_in(column) for column in body.columns[-count:]]
    values = np.hypot(*parts) if count == 2 else parts[0]
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise InputError(f"{body.place_of(row)}: the value is missing or not a number; correct it")
    return values
