"""A folder of parts, as Spark, Dask and databases write them: Parquet, or text."""

import posixpath
import re
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import archives, decoding, storage
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.tables import frames
from dirlp_gpu.io.tables.layout import names_ends
from dirlp_gpu.io.tables.table import SAMPLE_ROWS, Table


class Part(NamedTuple):
    address: str
    above: int  # lines of the joined text
    dropped: bool  # whether its own first line was


def parts_in(folder: str) -> list[str]:
    """The addresses of its files, less markers like _SUCCESS and hidden ones."""
    names = [name for name in storage.files_in(folder) if not re.search(r"(^|/)[._]", name)]
    if not names:
        raise InputError(f"{folder}: a folder without parts; name a file instead")
    return [posixpath.join(folder, name) for name in sorted(names)]


def holds_parquet(parts: list[str]) -> bool:
    return (
        any(part.lower().endswith((".parquet", ".parq", ".pq")) for part in parts)
        or storage.read_bytes(parts[0], 4) == b"PAR1"
    )


def open_parquet(folder: str) -> Table:
    from pyarrow import dataset

    system, path = storage.locate(folder)
    with archives.parsing(folder, "folder of Parquet parts"):
        parts = dataset.dataset(path.rstrip("/"), filesystem=system, format="parquet")
        row_count = parts.count_rows()
    return frames.of_parquet(folder, parts.schema.names, row_count, parts.to_table, lambda: parts.head(SAMPLE_ROWS))


def joined_text(folder: str, addresses: list[str], options: ReadOptions) -> tuple[bytes, list[Part]]:
    """The parts as one text. A first line that they all have is kept once."""
    texts = {
        each: decoding.decode(each, archives.unpack(each, storage.read_bytes(each))[0], options) for each in addresses
    }
    texts = {address: text.removesuffix(b"\n") + b"\n" for address, text in texts.items() if text.strip()}
    heads = [text[: text.index(b"\n") + 1] for text in texts.values()]
    same_head = len(set(heads)) == 1
    if not same_head:
        _check_alike(folder, list(texts), heads, options)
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
            pair = " and ".join(posixpath.basename(each) for each in (addresses[0], address))
            raise InputError(f"{folder}: {pair} are not parts of one table; name the file of links instead")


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
        raise InputError(place + str(opening)[found.end() :], *rest) from None
