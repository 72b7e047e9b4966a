"""Opening a file, and telling its format: by content where that is decisive, else by name.

What is left is a table, and `tables/decision.py` finds out what kind.
"""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import PurePosixPath
from typing import NamedTuple

from dirlp_gpu.io.files import archives, decoding, storage
from dirlp_gpu.io.formats import arrows, lgl, literals, tgf
from dirlp_gpu.io.opening import parquet_parts, text_parts
from dirlp_gpu.io.opening.foreign import refuse_foreign
from dirlp_gpu.io.opening.parts import parts_in
from dirlp_gpu.io.options import SHAPES, ReadOptions
from dirlp_gpu.io.tables.table import SAMPLE_ROWS

SAVED, SAVED_MAGIC = "saved predictor", b"\x89dirlp\r\n"
PARQUET_PARTS = "parquet parts"
_BINARY = {
    "feather": rb"ARROW1\0|FEA1.{0,4096}?\0|\xff\xff\xff\xff..\0\0",
    "npy": rb"\x93NUMPY",
    "mat": rb"MATLAB [57]\.\d MAT-file",
}
BINARY_FORMATS = ("parquet", PARQUET_PARTS, "xlsx", "npz", *_BINARY)
_WITHOUT_LINES = ("graphml", "gexf", "gml", "json", "dot")
_SIGNATURES = {
    "mtx": rb"\s*%+ ?MatrixMarket\b",
    "pajek": rb"(?:\s*+[%#][^\n]*+)*+(?:\s*\*(?:vertices|network|partition|vector|description)\s"
    rb"|(?:[^\n]*+\n){1,20}?[ \t]*\*vertices[ \t]+\d)",
    "dl": rb"\s*dl\b[\s,]+(?:n[rcm]?|format)[\s=]",
    "gml": rb"(?:\s*+(?:#|creator\s|version\s)[^\n]*+)*+\s*graph\s*\[",
    "graphml": rb"\s*<(?:[?!].*?<)?(?:\w+:)?graphml[\s>]",
    "gexf": rb"\s*<(?:[?!].*?<)?(?:\w+:)?gexf[\s>]",
    "dot": rb"""(?:\s++|(?://|\#)[^\n]*+|(?>/\*.*?\*/))*+(?:strict\s+)?(?:di)?graph\b\s*(?:"(?:[^"\\]|\\.)*+"|[^\s{,]*+)\s*\{(?!\}\n.|')""",
    "json": rb"""\s*(?:\{\s*["}]|\[\s*(?:[\[{]|\]\s*\Z)|\[(?:"[^"\n]*"|\d+)(?:, ?(?:"[^"\n]*"|[-\d.e]+))+\]\n)""",
}
# Names like .net and .mtx are also given to plain edge lists, so only these speak for themselves.
_SUFFIXES = {".graphml": "graphml", ".gexf": "gexf", ".gml": "gml", ".paj": "pajek", ".sif": "sif", ".lgl": "lgl"}
_SUFFIXES |= {".tgf": "tgf", ".adjlist": "adjlist"}


class Opened(NamedTuple):
    """`data` is unpacked, and UTF-8 if the format is one of text. For a folder of text, it is the `parts` joined."""

    name: str
    format: str
    data: bytes
    parts: Sequence[text_parts.Part] = ()


def open_file(address: str, options: ReadOptions) -> Opened:
    name = "standard input" if address == "-" else address
    told = None if options.input_format in SHAPES else options.input_format
    parts: list[text_parts.Part] = []
    if storage.is_folder(address):
        addresses = parts_in(address)
        if told == "parquet" or parquet_parts.holds_parquet(addresses):
            return Opened(address, PARQUET_PARTS, b"")
        data, parts = text_parts.joined_text(address, addresses, options)
    elif told in (None, "parquet") and (whole := storage.mapped_if(address, b"PAR1")):
        return Opened(name, "parquet", whole)
    else:
        data, zipped = archives.unpack(name, storage.read_bytes(address))
        if data.startswith(SAVED_MAGIC) or name.lower().endswith(".dirlp"):
            return Opened(name, SAVED, data)
        if (form := told or zipped or _binary_format(data)) in BINARY_FORMATS:
            return Opened(name, str(form), data)
        data = decoding.decode(name, data, options)
    form = told or _text_format(name, data, options)
    if form not in _WITHOUT_LINES:
        decoding.check_line_lengths(name, data)
    return Opened(name, form, data, parts)


def _binary_format(data: bytes) -> str | None:
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:4096]):
        return "parquet"
    return next((form for form, magic in _BINARY.items() if re.match(magic, data, re.S)), None)


def _text_format(name: str, data: bytes, options: ReadOptions) -> str:
    head = data[: 2**16]
    if options.input_format:  # a shape, which a table in JSON may have too
        return "json" if re.match(_SIGNATURES["json"], head) else "text"
    for form, signature in _SIGNATURES.items():
        if re.match(signature, head, re.I | re.S):
            return form
    if (named := format_by_name(name)) and not (named in SHAPES and options.names_columns):
        return named
    refuse_foreign(name, data)
    return "text" if options.names_columns else _format_of_lines(data)


def format_by_name(name: str) -> str | None:
    return next(filter(None, map(_SUFFIXES.get, PurePosixPath(name.lower()).suffixes[-2:])), None)


def _format_of_lines(data: bytes) -> str:
    """The formats that have no signature, but in which every line looks alike."""
    head = data[: data.find(b"\n", 2**12) + 1 or len(data)]
    lines = [line for _, line in islice(decoding.content_lines(head), SAMPLE_ROWS)]
    if not lines:
        return "text"
    if tgf.recognises(data):
        return "tgf"
    if lgl.recognises([line for _, line in decoding.numbered_lines(head)]):
        return "lgl"
    tests = {"networkx": literals.recognises_dicts, "tuples": literals.recognises_tuples, "arrows": arrows.recognises}
    return next((form for form, recognises in tests.items() if recognises(lines)), "text")
