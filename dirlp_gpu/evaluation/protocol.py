"""What an evaluation is asked to do, checked before any of it is done."""

import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

from dirlp_gpu.errors import InputError, whole_number
from dirlp_gpu.evaluation.measures import MEANINGS, METRICS, TOP_PRECISION, spoken
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.predictor.opening import Settings
from dirlp_gpu.support.messages import Option


class Protocol(NamedTuple):
    """With `test`, the user's own held-out links, there is one trial and no fraction."""

    scoring: Scoring
    horizons: list[int]
    metrics: list[str]
    trials: int
    fraction: float
    test: Any
    negatives: Any
    split: str
    methods: str | list[str] | None  # as they were asked for
    named: frozenset[str]  # which of horizon, metrics and trials were given, and are not just defaults
    sources: Any
    validation: Any
    with_verdict: bool = False  # for which the baselines are measured too

    @property
    def by_time(self) -> bool:
        return self.split == "time"

    @property
    def values_per_network(self) -> int:
        return len(self.scoring.methods) * len(self.horizons) * len(self.metrics) * self.trials

    @classmethod
    def checked(
        cls,
        methods: str | Iterable[str] | None,
        metrics: str | Iterable[str] | None,
        horizon: int | str | Iterable[int] | None,
        trials: int | None,
        fraction: float | None,
        test: Any,
        seed: int,
        negatives: Any = None,
        split: str = "random",
        sources: Any = None,
        validation: Any = None,
    ) -> "Protocol":
        methods = methods if methods is None or isinstance(methods, str) else list(methods)
        horizons, names = (
            _horizons(2 if horizon is None else horizon),
            _metrics(METRICS if metrics is None else metrics),
        )
        named = frozenset(
            name
            for name, value in (("horizon", horizon), ("metrics", metrics), ("trials", trials))
            if value is not None
        )
        if split not in ("random", "time", "new-nodes"):
            raise InputError(Option("split"), f" must be random, time or new-nodes, not {split!r}")
        if test is not None and (fraction is not None or trials not in (None, 1) or split != "random"):
            raise InputError(
                Option("test"),
                " gives the one split to use; leave out ",
                Option("test_fraction"),
                ", ",
                Option("trials"),
                " and ",
                Option("split"),
            )
        fraction = 0.1 if fraction is None else fraction
        if not isinstance(fraction, Real) or not 0 < fraction < 1:
            raise InputError(Option("test_fraction"), f" must lie between 0 and 1, such as 0.1, not {fraction!r}")
        usual = 10 if split != "time" and test is None else 1
        trials = whole_number("trials", usual if trials is None else trials)
        if split == "time" and trials * fraction >= 1:
            raise InputError(
                f"{trials} cuts of {fraction:g} each leave no past; lower ",
                Option("trials"),
                " or ",
                Option("test_fraction"),
            )
        scoring = Settings.checked(methods, horizons[0], seed).scoring
        return cls(
            scoring,
            horizons,
            names,
            trials,
            float(fraction),
            test,
            negatives,
            split,
            methods,
            named,
            sources,
            validation,
        )


def _is_metric(name: str) -> bool:
    return not name.endswith("@") and re.sub(r"@[1-9][0-9]{0,17}$", "@", name) in MEANINGS


def _metrics(given: str | Iterable[str]) -> list[str]:
    names = [str(name).strip().lower() for name in (given.split(",") if isinstance(given, str) else given)]
    names = ["tpr" if name == TOP_PRECISION else name for name in names]
    if not names or not all(map(_is_metric, names)):
        known = ", ".join(map(spoken, MEANINGS)).replace("@", "@K")
        raise InputError(f"unknown metric in {', '.join(names)!r}; choose from {known}, with a K such as 10")
    return list(dict.fromkeys(names))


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
        return sorted({whole_number("horizon", each) for each in listed or [given]})
    except InputError:
        raise InputError(Option("horizon"), f" must be like 2, or 2,3,4, or 2-9, not {given!r}") from None
