"""Unpacking gzip, bzip2, xz, zstd, zip and tar, told by their content."""

import bz2
import gzip
import io
import lzma
import posixpath
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from dirlp_gpu.errors import InputError, cause_of
from dirlp_gpu.io.files import limits

_COMPRESSORS: dict[bytes, Callable[[bytes], Any]] = {
    rb"\x1f\x8b": lambda data: gzip.GzipFile(fileobj=io.BytesIO(data)),
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": lambda data: bz2.BZ2File(io.BytesIO(data)),
    rb"\xfd7zXZ\x00": lambda data: lzma.LZMAFile(io.BytesIO(data)),  # noqa: SIM115
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda data: pa.input_stream(pa.py_buffer(data), "zstd"),
}
_NOT_DATA = re.compile(r"(^|/)(__MACOSX/|(\.|readme|licen[cs]e|copying|meta\.|ent\.)[^/]*$)|\.(html?|pdf|md)$", re.I)


@contextmanager
def parsing(name: str, kind: str) -> Iterator[None]:
    """Whatever another library raises over these bytes means that the file is damaged."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name}: damaged or truncated {kind} ({cause_of(error)}); get a new copy") from None


def unpack(name: str, data: bytes) -> tuple[bytes, str | None]:
    """The innermost file, and its format if it is one of those that are zip files themselves."""
    most = limits.most_unpacked(len(data))
    for _ in range(limits.WRAPPINGS + 1):
        with parsing(name, "archive"):
            opener = next((opener for magic, opener in _COMPRESSORS.items() if re.match(magic, data)), None)
            if opener:
                data = _drain(name, opener(data), most)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if sum(member.file_size for member in archive.infolist()) > most:
                    raise _too_large(name, most)
                names = [member for member in archive.namelist() if not member.endswith("/")]
                if "[Content_Types].xml" in names:
                    return data, "xlsx"
                if names and all(member.endswith(".npy") for member in names):
                    return data, "npz"
                data = _drain(name, archive.open(_the_member(name, names)), most)
            elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
                with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                    member = _the_member(name, [each.name for each in tar if each.isfile()])
                    data = _drain(name, tar.extractfile(member), most)
            else:
                return data, None
    raise InputError(f"{name}: archives nested more than {limits.WRAPPINGS} deep; unpack it first")


def _the_member(name: str, members: list[str]) -> str:
    wanted = [member for member in members if not _NOT_DATA.search(member)] or members
    if len(wanted) != 1:
        listed = ", ".join(map(posixpath.basename, wanted[:5])) or "nothing"
        raise InputError(f"{name}: the archive must hold one data file, but holds {listed}; unpack the one you want")
    return wanted[0]


def _drain(name: str, stream: Any, most: int) -> bytes:
    content = io.BytesIO()
    while block := stream.read(2**22):
        content.write(block)
        if content.tell() > most:
            raise _too_large(name, most)
    return content.getvalue()


def _too_large(name: str, most: int) -> InputError:
    return InputError(f"{name}: the archive expands to more than {most:,} bytes; if that is meant, unpack it first")
