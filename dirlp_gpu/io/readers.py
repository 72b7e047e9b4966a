"""The reader of each format, and its name for users."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dirlp_gpu.graph.labels import Labels
from dirlp_gpu.io.formats import (
    arrays,
    arrows,
    dot,
    gexf,
    gml,
    graphml,
    json_files,
    lgl,
    literals,
    matlab,
    matrix_market,
    pajek,
    tgf,
    ucinet,
)
from dirlp_gpu.io.links import Links
from dirlp_gpu.io.opening import parquet_parts, text_parts
from dirlp_gpu.io.opening.detect import BINARY_FORMATS, PARQUET_PARTS, Opened
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables import delimited, frames, rows, xlsx
from dirlp_gpu.io.tables.table import Table

Reader = Callable[[str, bytes, ReadOptions], Links]


def _text_in_shape(shape: str, name: str, data: bytes, options: ReadOptions) -> Links:
    """A file whose name tells its shape."""
    usual = options.usual._replace(match=None)  # such rows have no columns to match
    return delimited.read(name, data, replace(options.without_ends(), input_format=shape, usual=usual))


_TABLES: dict[str, tuple[str, Callable[[str, bytes, ReadOptions], Table]]] = {
    "parquet": ("Parquet", lambda name, data, options: frames.open_parquet(name, data)),
    PARQUET_PARTS: ("Parquet parts", lambda name, data, options: parquet_parts.open_table(name)),
    "feather": ("Feather", lambda name, data, options: frames.open_feather(name, data)),
    "xlsx": ("a workbook", xlsx.open_table),
}
_READERS: dict[str, tuple[str | None, Reader]] = {
    "text": (None, delimited.read),
    "sif": (None, partial(_text_in_shape, "sif")),
    "adjlist": (None, partial(_text_in_shape, "adjlist")),
    "arrows": ("lines with arrows or colons", arrows.read),
    "networkx": ("a NetworkX edge list", literals.read_dicts),
    "tuples": ("Python tuples", literals.read_tuples),
    "lgl": ("LGL", lgl.read),
    "tgf": ("TGF", tgf.read),
    "json": ("JSON", json_files.read),
    "dot": ("DOT", dot.read),
    "graphml": ("GraphML", graphml.read),
    "gexf": ("GEXF", gexf.read),
    "gml": ("GML", gml.read),
    "pajek": ("Pajek", pajek.read),
    "dl": ("UCINET DL", ucinet.read),
    "mtx": ("Matrix Market", matrix_market.read),
    "npy": ("a NumPy file", arrays.read_npy),
    "npz": ("a NumPy or SciPy archive", arrays.read_npz),
    "mat": ("a MATLAB file", matlab.read),
}


def links_in(file: Opened, options: ReadOptions) -> Links:
    if file.format in _TABLES:
        title, open_table = _TABLES[file.format]
        links = rows.links_in(open_table(file.name, file.data, options), options)
        return links.noting(title, "input_format", *["header"] * (file.format == "xlsx"))
    its_title, read = _READERS[file.format]
    with text_parts.naming_parts(file.name, list(file.parts)):
        links = read(file.name, file.data, options)
    return links.noting(its_title, "input_format", *["encoding"] * (file.format not in BINARY_FORMATS))


def table_in(file: Opened, options: ReadOptions, nodes_of: Labels | None = None) -> Table | None:
    """The file as it stands, if it is a table. In a list of the `nodes_of` a graph, a line may be one label."""
    if file.format in _TABLES:
        return _TABLES[file.format][1](file.name, file.data, options)
    is_text = file.format in ("text", "arrows", "tuples")  # labels may look like those
    is_text |= file.format == "json" and bool(re.fullmatch(rb"\s*\[[^][{}\n]*\]\s*", file.data))
    return delimited.open_table(file.name, file.data, options, nodes_of) if is_text else None
