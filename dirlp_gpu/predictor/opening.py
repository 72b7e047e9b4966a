"""From whatever stands for GRAPH to predictors: a network in any form, or a saved predictor."""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.adjacency import among
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import ForGpu, NotLinks, is_path
from dirlp_gpu.methods.advice import mention_unused
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.scoring import Scoring
from dirlp_gpu.methods.table import find_method
from dirlp_gpu.predictor import saved
from dirlp_gpu.predictor.of_facts import FactPredictor
from dirlp_gpu.predictor.predictor import Predictor
from dirlp_gpu.predictor.reading import load_graph
from dirlp_gpu.predictor.saved import Saved
from dirlp_gpu.predictor.saved_facts import SavedFacts
from dirlp_gpu.relations.completer import METHOD, Completer
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.relations.reading import known_keys, read_triples
from dirlp_gpu.support.messages import Option, joined
from dirlp_gpu.support.notices import counted, log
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
        if methods in (METHOD, [METHOD]):
            return cls(cls.checked(None, horizon, seed).scoring, given | {"method": METHOD})
        return cls(Scoring.checked(*(_DEFAULTS | given).values()), given)

    @classmethod
    def of_one(cls, method: str | None, horizon: int | None, seed: int | None) -> "Settings":
        return cls.checked(method if method in (None, METHOD) else [find_method(method).name], horizon, seed)

    def in_order(self, columns: dict[str, Any]) -> dict[str, Any]:
        """Columns by method, in the order in which the methods were named."""
        if "method" not in self.given:
            return columns
        return {method.name: columns[method.name] for method in self.scoring.methods} | columns

    def check_has_no_rules(self, name: str) -> None:
        if self.given.get("method") == METHOD:
            raise InputError(f"{name}: {METHOD} needs relations; name them with ", Option("relation_column"))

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


def opened(
    source: Any, options: ReadOptions | None, for_gpu: ForGpu | None = None
) -> Graph | Saved | Facts | SavedFacts:
    if isinstance(source, FactPredictor):
        own = source.completer
        return SavedFacts(own.facts, own.validation, own.seed, own.learn(), own.changes)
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
    source: Any,
    settings: Settings,
    resources: Resources,
    options: ReadOptions | None = None,
    remote: bool = False,
    validation: Any = None,
) -> list[Predictor]:
    """One for each pass of the methods. Nothing is prepared yet. With `remote`, the backend is a cluster's."""
    with limited_to(resources.threads):
        found = opened(source, options, None if remote else settings.scoring.for_gpu(resources))
    if isinstance(found, Facts):
        return [FactPredictor(completer_of(found, settings, resources, validation))]
    if validation is not None:
        raise InputError(
            Option("validation"), " is for fitting on facts; leave it out, or give ", Option("relation_column")
        )
    if isinstance(found, SavedFacts):
        _check_is_for_facts(found.facts, settings)
        return [restored(found, resources)]
    settings.check_has_no_rules(found.name if isinstance(found, Graph) else found.graph.name)
    if isinstance(found, Saved):
        settings.require(found.scoring, os.fspath(source) if is_path(source) else "the predictor")
        return [restored(found, resources)]
    scoring = settings.scoring.for_graphs([found], settings.given.get("method"))
    mention_unused(found, scoring.methods)
    engines = Engines(found, resources)
    return [Predictor(Fitted(engines, each)) for each in scoring.passes()]


def _check_is_for_facts(facts: Facts, settings: Settings) -> None:
    if settings.given.get("method", METHOD) != METHOD:
        raise InputError(f"{facts.name}: has relations, whose one method is {METHOD}; leave out ", Option("method"))


def completer_of(facts: Facts, settings: Settings, resources: Resources, validation: Any) -> Completer:
    _check_is_for_facts(facts, settings)
    keys = facts.keys[:0]
    if validation is not None:
        triples = read_triples(facts, validation, "validation")
        keys = known_keys(facts, triples)
        keys = keys[~among(keys, facts.keys)]
        if not len(keys):
            raise InputError(
                f"{triples.name}: has no new fact among known nodes to learn from; give facts that were held out"
            )
        log.info(f"{triples.name}: of {counted(triples.size, 'fact')}, {len(keys):,} are new and among known nodes")
    return Completer(facts, keys, settings.scoring.seed, resources)


def restored(found: Saved | SavedFacts, resources: Resources) -> Predictor:
    if isinstance(found, SavedFacts):
        return FactPredictor(Completer(*found[:3], resources, found.learnt, found.changes), found.version)
    if found.outdated:
        log.warning(found.outdated)
    return Predictor(Fitted(Engines(found.graph, resources), found.scoring, found.model, found.changes), found.version)


def freshly_fitted(predictor: Predictor) -> Predictor:
    """A predictor that has been updated since its fit is fitted again."""
    if isinstance(predictor, FactPredictor):
        own = predictor.completer
        predictor = (
            FactPredictor(Completer(own.facts, own.validation, own.seed, own.resources))
            if any(own.changes)
            else predictor
        )
        predictor.completer.learn()
        return predictor
    if any(predictor.fitted.changes):
        predictor = Predictor(Fitted(predictor.fitted.engines, predictor.fitted.scoring))
    predictor.fitted.learn()
    return predictor
