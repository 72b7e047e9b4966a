"""Where files live: on disk, on standard input, or in an object store. Files are written whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from dirlp_gpu.errors import DirlpError, InputError, cause_of, is_out_of_memory
from dirlp_gpu.io.files import buckets


def is_remote(address: str) -> bool:
    return address.startswith(("s3://", "gs://", "gcs://"))


def locate(address: str) -> tuple[Any, str]:
    """The PyArrow file system of an address, and the path within it."""
    from pyarrow import fs

    return buckets.locate(address) if is_remote(address) else (fs.LocalFileSystem(), os.path.abspath(address))


@contextmanager
def reading(address: str) -> Iterator[None]:
    """Turn a failure to read into a message."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{address}: no such file; check the path") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: cannot be read: {cause_of(error)}; check the path and access") from None


def is_folder(address: str) -> bool:
    if not is_remote(address):
        return os.path.isdir(address)
    with reading(address):
        system, path = locate(address)
        return system.get_file_info(path.rstrip("/")).type.name == "Directory"


def files_in(folder: str) -> list[str]:
    """Their paths within it, at any depth."""
    from pyarrow import fs

    with reading(folder):
        system, path = locate(folder)
        found = system.get_file_info(fs.FileSelector(path.rstrip("/"), recursive=True))
        return [each.path[len(path.rstrip("/")) + 1 :] for each in found if each.is_file]


def read_bytes(address: str, most: int | None = None) -> bytes:
    with reading(address):
        if address == "-":
            return sys.stdin.buffer.read()
        if not is_remote(address):
            with open(address, "rb") as local:
                return local.read(most)
        system, path = locate(address)
        with system.open_input_file(path) as file:
            return file.read(most)


def check_writable(address: str) -> None:
    """Find out before the long work whether the result can be written."""
    try:
        if is_remote(address):
            buckets.begin_upload(address)
        elif os.path.isdir(address):
            raise InputError(f"{address}: is a folder; name a file to write")
        elif os.path.exists(address) and not os.access(address, os.W_OK):
            raise InputError(f"{address}: is read-only; choose another file")
        elif not _is_device(address):
            trial = _temporary_name(os.path.realpath(address))
            Path(trial).touch()
            os.unlink(trial)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: cannot be written: {cause_of(error)}; choose another place") from None


@contextmanager
def writing(address: str, replace: bool = True) -> Iterator[IO[bytes]]:
    """A file that appears, synced to disk, only if the block ends well.

    Without `replace`, the first of several writers wins.
    """
    try:
        if is_remote(address):
            with tempfile.TemporaryFile() as file:
                yield file
                buckets.upload(file, address)
        elif _is_device(address):
            with open(address, "wb") as device:
                yield device
        else:
            with _renamed(os.path.realpath(address), replace) as local:
                yield local
    except BrokenPipeError:
        raise
    except OSError as error:
        if is_out_of_memory(error):
            raise MemoryError from None
        remedy = (
            "free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else "check its access rights"
        )
        raise DirlpError(
            f"{address}: cannot be written: {cause_of(error)}; {remedy} or choose another place "
            "(any earlier file of that name is unchanged)"
        ) from None


def _is_device(path: str) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


def _temporary_name(path: str) -> str:
    folder, name = os.path.split(path)
    return os.path.join(folder, f".{name[:60]}.{secrets.token_hex(6)}.tmp")


@contextmanager
def _renamed(path: str, replace: bool) -> Iterator[IO[bytes]]:
    temporary = _temporary_name(path)
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, temporary)
        if not replace:
            with suppress(OSError):  # the file is there already, or this file system has no hard links
                os.link(temporary, path)
        if replace or not os.path.exists(path):
            os.replace(temporary, path)
    finally:
        with suppress(OSError):
            os.unlink(temporary)
