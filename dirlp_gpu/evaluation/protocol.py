"""What an evaluation is asked to do, checked before any of it is done."""

import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

from dirlp_gpu.errors import InputError, whole_number
from dirlp_gpu.evaluation.measures import METRICS
from dirlp_gpu.methods.scoring import Scoring


class Protocol(NamedTuple):
    """With `test`, the user's own held-out links, there is one trial and no fraction."""

    scoring: Scoring
    horizons: list[int]
    metrics: list[str]
    trials: int
    fraction: float
    test: Any

    @classmethod
    def checked(
        cls,
        methods: str | Iterable[str],
        metrics: str | Iterable[str],
        horizon: int | str | Iterable[int],
        trials: int | None,
        fraction: float | None,
        test: Any,
        seed: int,
    ) -> "Protocol":
        horizons = _horizons(horizon)
        names = [str(name).strip().lower() for name in (metrics.split(",") if isinstance(metrics, str) else metrics)]
        if not names or not set(names) <= set(METRICS):
            raise InputError(f"unknown metric in {', '.join(names)!r}; choose from {', '.join(METRICS)}")
        if test is not None and (fraction is not None or trials not in (None, 1)):
            raise InputError("--test gives the one split to use; leave out --test-fraction and --trials")
        fraction = 0.1 if fraction is None else fraction
        if not isinstance(fraction, Real) or not 0 < fraction < 1:
            raise InputError(f"--test-fraction must lie between 0 and 1, such as 0.1, not {fraction!r}")
        trials = 1 if test is not None else whole_number("--trials", 10 if trials is None else trials)
        scoring = Scoring.checked(methods, horizons[0], seed)
        return cls(scoring, horizons, list(dict.fromkeys(names)), trials, float(fraction), test)


def _horizons(given: int | str | Iterable[int]) -> list[int]:
    listed: list[Any] = []
    if isinstance(given, str):
        for part in given.split(","):
            found = re.fullmatch(r"\s*(\d{1,18})\s*(?:-\s*(\d{1,3})\s*)?", part)
            span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else []
            listed += span or [part]
    else:
        listed = list(given) if isinstance(given, Iterable) else [given]
    try:
        return sorted({whole_number("--horizon", each) for each in listed or [given]})
    except InputError:
        raise InputError(f"--horizon must be like 2, or 2,3,4, or 2-9, not {given!r}") from None
