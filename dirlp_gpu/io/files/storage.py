"""Where files live: on disk, on standard input, or in an object store. Files are written whole or not at all."""

import errno
import os
import secrets
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from dirlp_gpu.errors import DirlpError, InputError, cause_of, is_out_of_memory
from dirlp_gpu.graph.origin import ANYONE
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
    """The files' paths within the folder, at any depth."""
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


def mapped_if(address: str, magic: bytes) -> Any:
    """A file on a disk that starts and ends with `magic`, as a buffer that threads read where they need it; or None."""
    if os.path.isfile(address) and read_bytes(address, len(magic)) == magic == last_bytes(address, len(magic)):
        with reading(address), pa.memory_map(address) as file:
            return file.read_buffer()
    return None


def last_bytes(address: str, count: int) -> bytes:
    """None at all, if there is no such file."""
    system, path = locate(address)
    with reading(address), suppress(FileNotFoundError), system.open_input_file(path) as file:
        return file.read_at(count, max(file.size() - count, 0))
    return b""


def resolved(address: str) -> str:
    """One spelling for each place."""
    return address.replace("gcs://", "gs://", 1) if is_remote(address) else os.path.realpath(address)


def access_to(address: str | None) -> int:
    """The permission bits that keep a copy of this file or folder from those who cannot read it."""
    if address is None or is_remote(address) or not (os.path.isfile(address) or os.path.isdir(address)):
        return ANYONE
    parts = [os.path.join(address, name) for name in files_in(address)] if os.path.isdir(address) else []
    access = ANYONE
    for status in map(os.stat, [address, *parts]):
        for_others, for_group = status.st_mode & 0o004, status.st_mode & 0o040
        is_own_group = for_others or status.st_gid == os.getegid()
        access &= 0o600 | (0o060 if for_group and is_own_group else 0) | (0o006 if for_others else 0)
    return access


def check_writable(address: str) -> None:
    """Find out before the long work whether the result can be written."""
    if os.path.isdir(address):
        raise InputError(f"{address}: is a folder; name a file to write")
    if os.path.exists(address) and not os.access(address, os.W_OK):
        raise InputError(f"{address}: is read-only; choose another file")
    if not _is_device(address):
        check_can_create(address)


def check_can_create(address: str) -> None:
    try:
        if is_remote(address):
            buckets.begin_upload(address)
        else:
            trial = temporary_name(os.path.realpath(address))
            Path(trial).touch()
            os.unlink(trial)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: cannot be written: {cause_of(error)}; choose another place") from None


@contextmanager
def writing(
    address: str, replace: bool = True, access: int = ANYONE, check: Callable[[], None] | None = None
) -> Iterator[IO[bytes]]:
    """A file that appears, synced to disk, only if the block ends well.

    Without `replace`, the first of several writers wins. It gets no permissions beyond `access`.
    `check` may refuse at the last moment; on a disk, no other writer with a `check` comes between that and the change.
    """
    with failing_to_write(address):
        if is_remote(address):
            with tempfile.TemporaryFile() as file:
                yield file
                if check:
                    check()
                buckets.upload(file, address)
        elif _is_device(address):
            with open(address, "wb") as device:
                yield device
        else:
            with _renamed(os.path.realpath(address), replace, access, check) as local:
                yield local


@contextmanager
def failing_to_write(address: str) -> Iterator[None]:
    """Turn a failure to write into a message."""
    try:
        yield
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


def temporary_name(path: str) -> str:
    folder, name = os.path.split(path)
    return os.path.join(folder, f".{name[:60]}.{secrets.token_hex(6)}.tmp")


@contextmanager
def _locked(folder: str) -> Iterator[None]:
    """Against other writers of its files, where the file system has locks."""
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def _renamed(path: str, replace: bool, access: int, check: Callable[[], None] | None) -> Iterator[IO[bytes]]:
    temporary, earlier = temporary_name(path), os.stat(path).st_mode if os.path.exists(path) else None
    mode = access if earlier is None else access & earlier
    try:
        with open(temporary, "xb", opener=partial(os.open, mode=mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if earlier is not None:
            with suppress(OSError):  # the umask may have taken some of the earlier file's bits
                os.chmod(temporary, mode)
        if not replace:
            with suppress(OSError):  # the file is there already, or this file system has no hard links
                os.link(temporary, path)
        with _locked(os.path.dirname(path)) if check and os.name == "posix" else nullcontext():
            if check:
                check()
            if replace or not os.path.exists(path):
                os.replace(temporary, path)
    finally:
        with suppress(OSError):
            os.unlink(temporary)
