"""From a file's bytes to UTF-8 with plain line feeds."""

import codecs
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dirlp_gpu.errors import InputError
from dirlp_gpu.io.files import limits
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.support import arrow
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import log

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = re.compile(rb"[\x00\x02-\x06\x0e-\x19]")  # Hive puts \x01 between fields
_RETURN_IN_QUOTES = r'\A[^"]*(?:"[^"\r]*"[^"]*)*"[^"\r]*\r'
_QUOTED = re.compile(rb'((?<![^,;|\t\r\n])"(?:[^"]|"")*+"(?![^,;|\t\r\n]))')


def as_one_text(data: bytes | memoryview) -> pa.Array:
    """The bytes as a single Arrow string, without a copy."""
    return arrow.from_text_buffers(np.array([0, len(data)]), data)


def line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1


def decode(name: str, data: bytes, options: ReadOptions) -> bytes:
    """From UTF-8, or from what the byte-order mark, the options or an XML declaration say.

    The usual encoding serves only where UTF-8 fails, since dirlp itself writes UTF-8.
    """
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if marked and options.encoding and not marked.startswith(options.encoding[:6].rstrip("-")):
        log.warning(f"{name}: --encoding {options.encoding} has no effect, since the file is marked as {marked}")
    usual = options.usual.encoding if options.usual.encoding and (b"\0" in data or not _is_utf8(data)) else None
    encoding = marked or options.encoding or _declared_encoding(data) or usual
    if encoding is None:
        _refuse_binary(name, data)
    if (encoding or "utf-8") != "utf-8" or not _is_utf8(data):
        data = _transcode(name, data, encoding or "UTF-8")
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    if encoding:
        _refuse_binary(name, data)
    if b"\r" in data:
        data = _with_line_feeds(data)
    return data.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def _with_line_feeds(data: bytes) -> bytes:
    """A carriage return inside a quoted field is part of it."""
    may_be_quoted = b'"' in data and pc.match_substring_regex(as_one_text(data), _RETURN_IN_QUOTES)[0].as_py()
    pieces = _QUOTED.split(data) if may_be_quoted else [data]
    pieces[::2] = [each.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n") for each in pieces[::2]]
    return b"".join(pieces)


def _is_utf8(data: bytes) -> bool:
    try:
        as_one_text(data).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _declared_encoding(data: bytes) -> str | None:
    declared = re.match(rb"""\s*<\?xml[^>]{0,200}encoding=["']([\w.-]+)""", data)
    # A declaration that is legible as ASCII is no UTF-16, whatever it says.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _transcode(name: str, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode(errors="replace")
    except LookupError:
        raise InputError(
            f"{name}, line 1: unknown encoding {encoding!r}", "; name one with ", Option("encoding")
        ) from None
    except UnicodeError as error:
        fault = f"{name}, line {line_at(data, getattr(error, 'start', 0))}: not valid {encoding} text; save it as UTF-8"
        told = ", or name its encoding, such as ", Option("encoding", "cp1252"), " for Western text from Windows"
        raise InputError(fault, *told) from None


def _refuse_binary(name: str, data: bytes) -> None:
    offset = data.find(b"\0")
    if offset < 0 and len(signs := list(_BINARY.finditer(data[:4096]))) > 8 + len(data[:4096]) / 50:
        offset = signs[0].start()
    if offset >= 0:
        raise InputError(
            f"{name}, line {line_at(data, offset)}: binary data, in no format that dirlp reads; "
            "save the network as CSV, Parquet or xlsx",
            ", or if it is UTF-16 text, name that with ",
            Option("encoding"),
        )


def check_line_lengths(name: str, data: bytes) -> None:
    start = 0
    while start + limits.LINE_BYTES < len(data):
        end = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            raise InputError(
                f"{name}, line {line_at(data, start)}: longer than {limits.LINE_BYTES:,} bytes; "
                "put one link on each line"
            )
        start = end + 1


def numbered_lines(data: bytes) -> Iterator[tuple[int, str]]:
    """The trimmed lines that hold anything, with their numbers."""
    for number, line in enumerate(data.decode().split("\n"), 1):
        if line := line.strip():
            yield number, line


def content_lines(data: bytes) -> Iterator[tuple[int, str]]:
    """The same, less comments."""
    return ((number, line) for number, line in numbered_lines(data) if not re.match(r"[#%]([ #%]|$)|// ", line))
