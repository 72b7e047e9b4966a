"""Gradient boosting, by LightGBM's C interface.

Its Python package imports scikit-learn, pandas, Dask and Matplotlib wherever they are installed. That takes longer
than fitting a small graph, and none of them is needed here.
"""

import ctypes
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from ctypes import byref, c_int, c_int64, c_void_p
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from dirlp_gpu.errors import DirlpError, cause_of
from dirlp_gpu.methods.stack.model import Tree

_FLOAT32, _FLOAT64 = 0, 1  # C_API_DTYPE_*
_BY_ROW, _RAW_SCORE, _ALL_TREES = 1, 1, -1
_FILE = {"win32": "lib_lightgbm.dll", "darwin": "lib_lightgbm.dylib"}.get(sys.platform, "lib_lightgbm.so")


@cache
def library() -> ctypes.CDLL:
    """A wheel has it inside the package, and conda among the environment's libraries."""
    package = find_spec("lightgbm")
    homes = [Path(package.origin).parent, Path(sys.prefix)] if package and package.origin else []
    places = (Path(home, folder, _FILE) for home in homes for folder in ("lib", "bin", "Library/bin", "."))
    path = next((place for place in places if place.is_file()), None)
    if path is None:
        raise DirlpError("stack needs LightGBM; install it with: pip install lightgbm")
    try:
        loaded = ctypes.CDLL(str(path))
    except OSError as error:
        raise DirlpError(
            f"stack needs the OpenMP runtime ({cause_of(error)}); "
            "install it with `apt-get install libgomp1` or `brew install libomp`"
        ) from error
    loaded.LGBM_GetLastError.restype = ctypes.c_char_p
    return loaded


def _call(name: str, *arguments: Any) -> None:
    given = [each.ctypes.data_as(c_void_p) if isinstance(each, np.ndarray) else each for each in arguments]
    if getattr(library(), f"LGBM_{name}")(*given):
        raise DirlpError(f"LightGBM failed: {library().LGBM_GetLastError().decode()}")


def _matrix(features: np.ndarray) -> tuple[Any, ...]:
    return np.ascontiguousarray(features, np.float32), _FLOAT32, *features.shape, _BY_ROW


def boost(
    features: np.ndarray, fields: Mapping[str, np.ndarray], settings: Mapping[str, Any], rounds: int, asked: np.ndarray
) -> tuple[list[Tree], np.ndarray]:
    """The trees, and their sum for each row of `asked`.

    `fields` has a value for each row of `features`: the `label`, and perhaps a `weight` and an `init_score`.
    """
    options = " ".join(f"{name}={value}" for name, value in settings.items()).encode()
    dataset, booster, is_finished = c_void_p(), c_void_p(), c_int()
    with ExitStack() as cleanup:
        _call("DatasetCreateFromMat", *_matrix(features), options, None, byref(dataset))
        cleanup.callback(_call, "DatasetFree", dataset)
        for name, values in fields.items():
            dtype, code = (np.float64, _FLOAT64) if name == "init_score" else (np.float32, _FLOAT32)
            _call("DatasetSetField", dataset, name.encode(), np.ascontiguousarray(values, dtype), len(values), code)
        _call("BoosterCreate", dataset, options, byref(booster))
        cleanup.callback(_call, "BoosterFree", booster)
        for _ in range(rounds):
            _call("BoosterUpdateOneIter", booster, byref(is_finished))
        return _trees_in(_text_of(booster)), _sums(booster, asked)


def _sums(booster: c_void_p, features: np.ndarray) -> np.ndarray:
    sums, how = np.zeros(len(features)), (_RAW_SCORE, 0, _ALL_TREES, b"num_threads=1 verbosity=-1")
    if len(features):
        _call("BoosterPredictForMat", booster, *_matrix(features), *how, byref(c_int64()), sums)
    return sums


def _text_of(booster: c_void_p) -> str:
    """A text that does not fit the buffer only tells its length."""
    buffer, length = ctypes.create_string_buffer(2**20), c_int64()
    while True:
        _call("BoosterSaveModelToString", booster, 0, _ALL_TREES, 0, c_int64(len(buffer)), byref(length), buffer)
        if length.value <= len(buffer):
            return buffer.value.decode()
        buffer = ctypes.create_string_buffer(length.value)


def _trees_in(model: str) -> list[Tree]:
    trees = []
    for text in model.split("end of trees")[0].split("\nTree=")[1:]:
        lines = dict(line.split("=") for line in text.splitlines() if "=" in line)
        features, left, right = (
            [*map(int, lines[name].split())] for name in ("split_feature", "left_child", "right_child")
        )
        thresholds, *values = (
            [*map(float, lines[name].split())] for name in ("threshold", "internal_value", "leaf_value")
        )
        trees.append(Tree(features, thresholds, left, right, *values))
    return trees
