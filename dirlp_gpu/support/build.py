"""Which code this is, exactly. Releases have shared a version number, and a checkout may lie between two."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def digest_of(files: Iterable[Path]) -> str:
    """Line endings do not count, since a checkout on Windows may change them."""
    in_order = sorted(files, key=lambda file: file.parts)
    return hashlib.sha256(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in in_order)).hexdigest()[:12]


@cache
def build() -> str:
    return digest_of([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.cu")])
