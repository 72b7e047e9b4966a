"""The kernels' source, and their signatures. CuPy passes any argument unchecked, so they are checked here."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from dirlp_gpu.backends import formulas

TEAM = 8  # lanes that share one pair; most lists are short
_FILES = ("common", "formulas", "pairs", "weights", "frontier", "light", "dense", "degrees", "select", "tally", "probe")
_FORMULAS = ("ALG1", "ALG2R", "DHDI", "DHPI", "DJID", "DLHN", "DSAI", "DSOI", "DPAT", "SCALED_SUM")

# Without fused multiply-add, a formula rounds the same way in every kernel that it is inlined in.
OPTIONS = (
    "--std=c++17",
    "--fmad=false",
    f"-DTEAM={TEAM}",
    *(f"-D{name}={getattr(formulas, name)}" for name in _FORMULAS),
)
SCALARS = {"i32": np.int32, "u32": np.uint32, "i64": np.int64, "u64": np.uint64, "double": np.float64}

Fields = list[tuple[str, str]]  # type and name; a pointer's type ends in *


@cache
def source() -> str:
    return "\n".join(Path(__file__).with_name("kernels").joinpath(f"{name}.cu").read_text() for name in _FILES)


def _declarations(pattern: str) -> dict[str, Fields]:
    code = re.sub(r"//.*|\bconst\b", "", source())
    return {name: re.findall(r"(\w+\*?) (\w+)", body) for name, body in re.findall(pattern, code)}


@cache
def structs() -> dict[str, Fields]:
    return _declarations(r"struct (\w+) \{([^}]*)\}")


@cache
def kernels() -> dict[str, Fields]:
    return _declarations(r"\nKERNEL (\w+)\(([^)]*)\)")


@cache
def layout(kind: str) -> np.dtype[Any]:
    """A type as the compiler lays it out."""
    if kind.endswith("*"):
        return np.dtype(np.uint64)
    if kind in SCALARS:
        return np.dtype(SCALARS[kind])
    return np.dtype([(name, layout(each)) for each, name in structs()[kind]], align=True)
