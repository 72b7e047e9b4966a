"""NumPy arrays, in memory and as `.npy` and `.npz`: a list of links, an edge index, or a matrix."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.errors import InputError
from dirlp_gpu.io import names
from dirlp_gpu.io.files import limits
from dirlp_gpu.io.files.archives import parsing
from dirlp_gpu.io.formats import matrices
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables import frames, rows
from dirlp_gpu.io.tables.squares import WIDEST_LIST, is_rectangle, looks_like_adjacency
from dirlp_gpu.io.tables.table import SAMPLE_ROWS
from dirlp_gpu.support.messages import Option

_WITH_WEIGHT_AND_TIME = 4  # columns
_USUAL_NAMES = ("edgeindex", "edges", "edgelist", "links", "a", "adj", "adjacency", "network", "net", "graph")


def links_in(name: str, array: np.ndarray, options: ReadOptions, first: int = 0) -> Links:
    """The nodes of a matrix are numbered from `first`."""
    if array.size == 0:
        return Links([], [])
    if array.dtype.names and array.ndim == 1:
        fields = list(array.dtype.names)
        return rows.links_in(frames.of_columns(name, fields, lambda at: frames.column_of(array[fields[at]])), options)
    shape = shape_of(name, array, options)
    if shape == "matrix":
        return matrices.links_in(name, array, first).noting(None, "input_format")
    if shape == "edge-index":
        links = Links.between(name, frames.column_of(array[0]), frames.column_of(array[1]))
        return links.noting("first row → second row", "input_format")
    if array.shape[1] == 2 and options.are_plain:
        return Links.between(name, frames.column_of(array[:, 0]), frames.column_of(array[:, 1]))
    columns = list(range(array.shape[1]))
    return rows.links_in(frames.of_columns(name, columns, lambda at: frames.column_of(array[:, at])), options)


def shape_of(name: str, array: np.ndarray, options: ReadOptions) -> str:
    """What an array in either memory holds: "links", "edge-index" or "matrix"."""
    size = "×".join(map(str, array.shape)) or "one value"
    if array.ndim != 2 or (options.input_format == "edge-index" and len(array) != 2):
        raise InputError(f"{name}: is {size}, but links are m×2, an edge index 2×m and an adjacency matrix n×n")
    height, width = array.shape
    numeric = array.dtype.kind in "biuf"
    if options.input_format == "edge-index" or (options.input_format == "matrix" and numeric):
        return options.input_format
    if (options.time_column is not None and width <= _WITH_WEIGHT_AND_TIME) or width == options.usual.width:
        return "links"
    if options.bipartite and numeric and not options.names_columns and is_rectangle(array[:SAMPLE_ROWS].tolist()):
        return "matrix"
    if width == 2 or options.names_columns:
        return "links"
    has_a_third_column = width == 3 and options.needs_weights
    if height == 2 and not has_a_third_column and not (array.dtype.kind == "f" and (array % 1).any()):
        return "edge-index"
    if height == width and numeric and (width > WIDEST_LIST or looks_like_adjacency(array.tolist())):
        return "matrix"
    if height == width and numeric and options.weight_column is None:
        raise InputError(
            f"{name}: is {size}, so it may be a matrix or {height} links; give ",
            Option("input_format", "matrix"),
            ", or ",
            Option("source_column", 1),
            Option("target_column", 2),
        )
    if width > WIDEST_LIST and numeric:
        if is_rectangle(array[:SAMPLE_ROWS].tolist()):
            return "matrix"
        raise InputError(
            f"{name}: is {size}, with few zeros; for a matrix give ",
            Option("input_format", "matrix"),
            ", and for links ",
            Option("source_column"),
        )
    return "links"


def the_network(name: str, candidates: Mapping[str, object]) -> str:
    """Which of the arrays in a file holds the links."""
    usual = [key for key in candidates if names.plain(key.rpartition(".")[2]) in _USUAL_NAMES] or list(candidates)
    if len(usual) != 1:
        listed = ", ".join(usual[:8]) or "no matrix or list of links"
        raise InputError(f"{name}: must hold one network, but holds {listed}; save that one alone")
    return usual[0]


def read_npy(name: str, data: bytes, options: ReadOptions) -> Links:
    return links_in(name, _loaded(name, data), options)


def _loaded(name: str, data: bytes) -> np.ndarray:
    if b"'|O'" in data[:4096].partition(b"\n")[0]:
        raise InputError(
            f"{name}: an .npy or .npz array of Python objects is a pickle; save it with astype(str) or as CSV"
        )
    with parsing(name, "NumPy array"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
        if array.size > 8 * len(data):  # entries of no size
            raise ValueError("more entries than bytes")
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _archived(name: str, data: bytes) -> Any:
    """A sparse matrix, or arrays by name."""
    with parsing(name, "NumPy or SciPy .npz file"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        arrays = {member.removesuffix(".npy"): _loaded(name, archive.read(member)) for member in archive.namelist()}
        if "format" not in arrays:
            return arrays
        limits.check_declared_nodes(name, int(arrays["shape"].max()), len(data))
        matrix = sp.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix


def matrix_in(name: str, data: bytes, form: str) -> Any:
    """The one array of an "npy" or an "npz" file, of any shape."""
    found = _archived(name, data) if form == "npz" else _loaded(name, data)
    if isinstance(found, dict) and len(found) != 1:
        raise InputError(f"{name}: must hold one array, but holds {len(found):,}; save that one alone")
    return found.popitem()[1] if isinstance(found, dict) else found


def read_npz(name: str, data: bytes, options: ReadOptions) -> Links:
    if sp.issparse(arrays := _archived(name, data)):
        return matrices.links_in(name, arrays)
    lengths = {array.shape for array in arrays.values()}
    if len(arrays) > 1 and len(lengths) == 1 and len(lengths.pop()) == 1:
        columns = list(arrays.values())
        return rows.links_in(frames.of_columns(name, list(arrays), lambda at: frames.column_of(columns[at])), options)
    key = the_network(name, {key: array for key, array in arrays.items() if array.ndim == 2})
    return links_in(name, arrays[key], options).noting(key)
