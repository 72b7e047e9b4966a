"""A folder of text parts as one text."""

import posixpath
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.io import names as naming
from dirlp_gpu.io.files import archives, decoding, storage
from dirlp_gpu.io.opening.parts import Parts, not_one_table
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables.layout import names_ends
from dirlp_gpu.support.notices import log


class Part(NamedTuple):
    address: str
    above: int  # lines of the joined text
    dropped: bool  # whether its own first line was


def joined_text(folder: str, addresses: Parts, options: ReadOptions) -> tuple[bytes, list[Part]]:
    """The parts as one text. A first line that they all have is kept once."""
    texts = {
        each: decoding.decode(each, archives.unpack(each, storage.read_bytes(each))[0], options) for each in addresses
    }
    texts = {address: text.removesuffix(b"\n") + b"\n" for address, text in texts.items() if text.strip()}
    heads = [text[: text.index(b"\n") + 1] for text in texts.values()]
    same_head = len(set(heads)) == 1
    if not same_head:
        _check_alike(folder, list(texts), heads, options)
    if any(addresses.values()):
        texts = _with_partition_columns(folder, texts, addresses, same_head and _is_header(heads[0], texts))
        heads = [text[: text.index(b"\n") + 1] for text in texts.values()]
    pieces: list[bytes] = []
    parts, lines = [], 0
    for address, text in texts.items():
        dropped = same_head and bool(pieces)
        pieces.append(text[len(heads[0]) :] if dropped else text)
        parts.append(Part(address, lines, dropped))
        lines += pieces[-1].count(b"\n")
    return b"".join(pieces), parts


def _check_alike(folder: str, addresses: list[str], heads: list[bytes], options: ReadOptions) -> None:
    """Parts without a common header must be named alike, and none but the first may have a header of its own."""
    shapes = [re.sub(r"[0-9a-f-]*\d[0-9a-f-]*", "0", posixpath.basename(each)) for each in addresses]
    for address, shape, head in list(zip(addresses, shapes, heads, strict=True))[1:]:
        own_header = (
            head != heads[0] and head[:1] != b"{" and names_ends(re.split(r"[\s,;|]+", head.decode().strip()), options)
        )
        if shape != shapes[0] or own_header:
            raise not_one_table(folder, addresses[0], address)


def _is_header(head: bytes, texts: dict[str, bytes]) -> bool:
    """`head` starts every part. It is a header if there are several parts, or it has a usual column name."""
    is_named = any(naming.role(cell) or naming.describes(cell) for cell in re.split(r'[\s,;|"]+', head.decode()))
    return (len(texts) > 1 or is_named) and head[:1] != b"{" and bool(re.match(rb'"?[A-Za-z_]', head))


def _may_be_an_end(name: str, parts: Parts, texts: dict[str, bytes]) -> bool:
    """By its name, or since a word among its values is a cell of the first rows too."""
    cells = {cell for text in texts.values() for cell in re.split(rb'[\s,;|"]+', text[:4096])}
    values = {str(each.get(name)).encode() for each in parts.values()}
    is_named_so = naming.role(name) or naming.is_filler(name) or naming.names_a_kind(name)
    return bool(is_named_so or (not naming.is_no_end(name) and any(not each.isdigit() for each in values & cells)))


def _with_partition_columns(folder: str, texts: dict[str, bytes], parts: Parts, headed: bool) -> dict[str, bytes]:
    """The partitions' values are added to each line, if a header can name them and no quotes span lines."""
    names = list(dict.fromkeys(name for values in parts.values() for name in values))
    if not headed or any(re.search(rb'(?m)^(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+"', text) for text in texts.values()):
        for name in (name for name in names if _may_be_an_end(name, parts, texts)):
            raise InputError(
                f"{folder}: the partition column {name} may be an end of the links, but cannot be added to these "
                "rows; write the parts with a header and no line breaks in cells, or as Parquet"
            )
        log.info(f"{folder}: the partition columns {', '.join(names)} are left out; to use them, write Parquet")
        return texts
    head = next(iter(texts.values())).partition(b"\n")[0]
    delimiter = next((mark for mark in "\t,;| " if mark.encode() in head), ",")
    added = [name for name in names if name not in re.split(r'["\t,;| ]', head.decode())]

    def ending(cells: Iterable[str | None]) -> bytes:
        return "".join(delimiter + '"' + (cell or "").replace('"', '""') + '"' for cell in cells).encode()

    extended = {}
    for address, text in texts.items():
        lines, its_ending = filter(None, text.split(b"\n")[1:]), ending(map(parts[address].get, added))
        extended[address] = b"\n".join([head + ending(added), *(line + its_ending for line in lines), b""])
    return extended


@contextmanager
def naming_parts(folder: str, parts: list[Part]) -> Iterator[None]:
    """Turn a line of the joined text, in a message, into its own file and line."""
    try:
        yield
    except InputError as error:
        opening, *rest = error.message.parts
        if not parts or not (found := re.match(rf"{re.escape(folder)}, line (\d+)", str(opening))):
            raise
        line = int(found[1])
        part = parts[bisect_right([each.above for each in parts], line - 1) - 1]
        place = f"{part.address}, line {line - part.above + part.dropped}"
        raise type(error)(place + str(opening)[found.end() :], *rest) from None
