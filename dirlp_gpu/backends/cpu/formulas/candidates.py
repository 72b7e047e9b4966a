"""Picks the row kernel by the type of the terms, at compile time: a job compiles only what it runs."""

from typing import Any

import numpy as np
from numba.extending import overload

from dirlp_gpu.backends.cpu.formulas.degrees import degree_row
from dirlp_gpu.backends.cpu.formulas.link_weights import Weighted
from dirlp_gpu.backends.cpu.formulas.paths import path_row
from dirlp_gpu.backends.cpu.formulas.scratch import Scratch
from dirlp_gpu.backends.cpu.formulas.sums import Summed, sum_row
from dirlp_gpu.backends.cpu.runtime.compiling import HELPER_OPTIONS
from dirlp_gpu.backends.cpu.select.filters import Goal
from dirlp_gpu.backends.terms import DegreeTerms

Prepared = Weighted | Summed | DegreeTerms

_ROWS: dict[type, Any] = {Weighted: path_row, Summed: sum_row, DegreeTerms: degree_row}


def fill_row(terms: Prepared, scratch: Scratch, formulas: np.ndarray, source: Any, goal: Goal) -> int:
    """List a source's candidates in `scratch.targets` and `scratch.scores`, and return their number.

    The goal concerns the first formula.
    """
    return _ROWS[type(terms)](terms, scratch, formulas, source, goal)


@overload(fill_row, jit_options=HELPER_OPTIONS, strict=False)
def _compile_row(terms: Any, *rest: Any) -> Any:
    return _ROWS[terms.instance_class].py_func
