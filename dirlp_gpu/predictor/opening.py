"""From whatever stands for GRAPH to predictors: a network in any form, or a saved predictor."""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.io.graphs import load_graph
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import ForGpu, NotLinks, is_path
from dirlp_gpu.methods.advice import mention_unused
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.methods.table import find_method
from dirlp_gpu.predictor import saved
from dirlp_gpu.predictor.predictor import Predictor
from dirlp_gpu.predictor.saved import Saved
from dirlp_gpu.support.messages import Option, joined
from dirlp_gpu.support.notices import log
from dirlp_gpu.support.parallel import limited_to

_DEFAULTS: dict[str, Any] = {"method": "alg2", "horizon": 2, "seed": 0}


class Settings(NamedTuple):
    """The scoring that was asked for, with defaults; and which parts of it were `given`, and so must hold."""

    scoring: Scoring
    given: dict[str, Any]

    @classmethod
    def checked(cls, methods: str | Iterable[str] | None, horizon: int | None, seed: int | None) -> "Settings":
        asked = dict(zip(_DEFAULTS, (methods, horizon, seed), strict=True))
        given: dict[str, Any] = {name: value for name, value in asked.items() if value is not None}
        return cls(Scoring.checked(*(_DEFAULTS | given).values()), given)

    @classmethod
    def of_one(cls, method: str | None, horizon: int | None, seed: int | None) -> "Settings":
        return cls.checked(None if method is None else [find_method(method).name], horizon, seed)

    def in_order(self, columns: dict[str, Any]) -> dict[str, Any]:
        """Columns by method, in the order in which the methods were named."""
        if "method" not in self.given:
            return columns
        return {method.name: columns[method.name] for method in self.scoring.methods} | columns

    def require(self, fitted_with: Scoring, name: str) -> None:
        there, here = _by_option(fitted_with), _by_option(self.scoring)
        for option in self.given:
            if there[option] != here[option]:
                raise InputError(
                    f"{name}: was fitted with ",
                    Option(option, there[option]),
                    f", not {here[option]}; leave out ",
                    Option(option),
                    ", or fit again from the network",
                )


def _by_option(scoring: Scoring) -> dict[str, Any]:
    methods = ",".join(method.name for method in scoring.methods)
    return {"method": methods, "horizon": scoring.horizon, "seed": scoring.seed}


def opened(source: Any, options: ReadOptions | None, for_gpu: ForGpu | None = None) -> Graph | Saved:
    if isinstance(source, Predictor):
        return Saved(source.fitted.graph, source.fitted.scoring, source.fitted.model, source.fitted.changes)
    try:
        return load_graph(source, options, for_gpu)
    except NotLinks as found:
        file = found.file
    if options and options.given():
        raise InputError(
            f"{file.name}: a saved predictor holds its graph as it was read; leave out ",
            joined(", ", map(Option, options.given())),
            ", or fit again from the network",
        )
    return saved.read(file.name, file.data)


def open_predictors(
    source: Any, settings: Settings, resources: Resources, options: ReadOptions | None = None, remote: bool = False
) -> list[Predictor]:
    """One for each pass of the methods. Nothing is prepared yet. With `remote`, the backend is a cluster's."""
    with limited_to(resources.threads):
        found = opened(source, options, None if remote else settings.scoring.for_gpu(resources))
    if isinstance(found, Saved):
        settings.require(found.scoring, os.fspath(source) if is_path(source) else "the predictor")
        return [restored(found, resources)]
    scoring = settings.scoring.for_graphs([found], settings.given.get("method"))
    mention_unused(found, scoring.methods)
    engines = Engines(found, resources)
    return [Predictor(Fitted(engines, each)) for each in scoring.passes()]


def restored(found: Saved, resources: Resources) -> Predictor:
    if found.outdated:
        log.warning(found.outdated)
    return Predictor(Fitted(Engines(found.graph, resources), found.scoring, found.model, found.changes), found.version)


def freshly_fitted(predictor: Predictor) -> Predictor:
    """One that has been updated since its fit is fitted again."""
    if any(predictor.fitted.changes):
        predictor = Predictor(Fitted(predictor.fitted.engines, predictor.fitted.scoring))
    predictor.fitted.learn()
    return predictor
