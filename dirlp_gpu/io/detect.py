"""Opening a file, and telling its format: by content where that is decisive, else by name."""

import re
from pathlib import PurePosixPath
from typing import NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.io import archives, decoding, storage
from dirlp_gpu.io.options import ReadOptions

SAVED, SAVED_MAGIC = "saved predictor", b"\x89dirlp\r\n"
_BINARY_FORMATS = ("parquet", "xlsx", "npz")
_SIGNATURES = {
    "mtx": rb"\s*%+ ?MatrixMarket\b",
    "pajek": rb"(?:\s*+[%#][^\n]*+)*+\s*\*(?:vertices|network|partition|vector|description)\s",
    "dl": rb"\s*dl\b[\s,]+(?:n[rcm]?|format)[\s=]",
    "gml": rb"(?:\s*+(?:#|creator\s|version\s)[^\n]*+)*+\s*graph\s*\[",
    "graphml": rb"\s*<(?:[?!].*?<)?(?:\w+:)?graphml[\s>]",
    "gexf": rb"\s*<(?:[?!].*?<)?(?:\w+:)?gexf[\s>]",
}
# Names like .net and .mtx are also given to plain edge lists, so only these speak for themselves.
_SUFFIXES = {".graphml": "graphml", ".gexf": "gexf", ".gml": "gml", ".paj": "pajek"}
_FOREIGN = rb"""\s*(?:<\?xml|<!doctype|<html|\{\s*"|\[\s*[\[{]|%PDF-|(?:strict\s+)?digraph\b[^\n]*\{)"""


class Opened(NamedTuple):
    """`data` is unpacked, and UTF-8 if the format is one of text. A folder has none."""

    name: str
    format: str
    data: bytes | None


def open_file(address: str, options: ReadOptions) -> Opened:
    if storage.is_folder(address):
        return Opened(address, "parquet", None)
    name = "standard input" if address == "-" else address
    data, zipped = archives.unpack(name, storage.read_bytes(address))
    if data.startswith(SAVED_MAGIC) or name.lower().endswith(".dirlp"):
        return Opened(name, SAVED, data)
    is_parquet = data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:4096])
    form = options.input_format or zipped or ("parquet" if is_parquet else None)
    if form in _BINARY_FORMATS:
        return Opened(name, form, data)
    data = decoding.decode(name, data, options)
    form = form or _text_format(name, data[: 2**16])
    if form not in ("graphml", "gexf", "gml"):
        decoding.check_line_lengths(name, data)
    return Opened(name, form, data)


def _text_format(name: str, head: bytes) -> str:
    for form, signature in _SIGNATURES.items():
        if re.match(signature, head, re.I | re.S):
            return form
    for suffix in PurePosixPath(name.lower()).suffixes[-2:]:
        if suffix in _SUFFIXES:
            return _SUFFIXES[suffix]
    if re.match(_FOREIGN, head, re.I):
        raise InputError(
            f"{name}, line 1: starts like JSON, HTML, DOT or other markup that dirlp does not read; "
            "save the links as CSV, or give --input-format text if they are"
        )
    return "text"
