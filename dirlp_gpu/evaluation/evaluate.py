"""Repeated hold-out evaluation."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from dirlp_gpu.backends.choose import Engines
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import InputError
from dirlp_gpu.evaluation import of_facts
from dirlp_gpu.evaluation.negatives import given_negatives
from dirlp_gpu.evaluation.protocol import Protocol
from dirlp_gpu.evaluation.report import check_report, write_report
from dirlp_gpu.evaluation.results import KEYS, Evaluation, Network, summary_of_trials
from dirlp_gpu.evaluation.splits import Splits
from dirlp_gpu.evaluation.trial import Outcomes, Trials
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import is_path
from dirlp_gpu.jobs.cluster import check_client, on_workers
from dirlp_gpu.methods.advice import mention_hub, mention_pathless, mention_unused
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.method import Method
from dirlp_gpu.methods.table import find_methods
from dirlp_gpu.predictor.of_facts import FactPredictor
from dirlp_gpu.predictor.opening import Settings, opened, restored
from dirlp_gpu.predictor.predictor import Predictor
from dirlp_gpu.predictor.saved_facts import SavedFacts
from dirlp_gpu.relations.completer import Completer
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import log, track
from dirlp_gpu.support.parallel import limited_to, threaded

if TYPE_CHECKING:
    import pandas as pd

_SIDE_BY_SIDE_LINKS = 2_000_000  # each trial in flight holds a graph of its own


def evaluate(
    graph: Any,
    methods: str | Iterable[str] | None = None,
    *,
    metrics: str | Iterable[str] | None = None,
    trials: int | None = None,
    test_fraction: float | None = None,
    test: Any = None,
    negatives: Any = None,
    sources: Any = None,
    validation: Any = None,
    split: str = "random",
    horizon: int | str | Iterable[int] | None = None,
    seed: int = 0,
    per_trial: bool = False,
    report: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
    client: Any = None,
) -> "pd.DataFrame":
    """How well each method finds held-out links: network, method, horizon, metric, mean, sd and trials.

    The method is `alg2` unless told, or `stack` for a graph with attributes, weights, times or two sides.

    `graph` may be several, in a list or in a dict by name. Each of the `trials` (10 unless told) holds out
    `test_fraction` of the links (0.1), the same for every method; or `test` gives the held-out links. The
    measures are exact over all candidates: `tpr` (top-precision), the share of the t held-out links among the t best;
    `aupr`, with the interpolation of Davis and Goadrich (2006); and `auroc`. With `per_trial` the table has a `trial`
    and a `value` in place of the last three columns. `report` names an HTML file to write.

    `recall@K`, `ndcg@K`, `precision@K`, `map@K` and `mrr@K` measure each source's own list, and `coverage@K`
    how many targets those lists reach. With `sources`, all measures are over these sources alone.

    `negatives` gives non-links: pairs that all held-out links share, or n × k × 2 for the n links of `test`. `mrr` and
    `hits@K` need them, and `auroc` and `aupr` are then over the given pairs alone.

    For facts with relations the measures are the filtered `mrr` and `hits@K` over both ends, and `rules` learns from
    `validation` if that is given.

    In place of the graph, a predictor is graded as it is, on the links of `test`.

    `split="time"` holds out the latest links of a graph that was read with `time_column`; it makes one cut unless
    told, and more trials roll back through earlier ones.
    `split="new-nodes"` hides all links of `test_fraction` of the nodes, which keep their attributes.

    >>> evaluate([(1, 2), (2, 3), (3, 4)], "dcne", metrics="tpr", test=[(1, 3)])
      network method  horizon metric  mean   sd  trials
    0   graph   dcne        2    tpr   0.5  0.0       1
    """
    protocol = Protocol.checked(
        methods, metrics, horizon, trials, test_fraction, test, seed, negatives, split, sources, validation
    )
    protocol = protocol._replace(with_verdict=report is not None)
    resources, given = Resources.checked(backend, threads, memory), _several(graph)
    check_client(client)
    if report is not None:
        check_report(
            os.fspath(report),
            [os.fspath(each) for each in [*given, test, negatives, sources, validation] if is_path(each)],
        )
    with limited_to(resources.threads):
        graphs = load_graphs(given, protocol, resources, client)
        if (values := trials_of_facts(graphs, protocol, resources, report, client)) is not None:
            return values if per_trial else summary_of_trials(values)
        if _by_name(graph):
            graphs = [
                replace(each, name=str(name)) if isinstance(each, Graph) else each
                for name, each in zip(graph, graphs, strict=True)
            ]
        evaluation = run_evaluation(graphs, protocol, resources, client)
    if report is not None:
        write_report(os.fspath(report), evaluation)
    return evaluation.per_trial if per_trial else evaluation.summary()


def _by_name(graph: Any) -> bool:
    """Whether this is a dict of several graphs, and not one graph as each node's targets."""
    if not isinstance(graph, Mapping) or not graph or type(graph).__module__.startswith("networkx"):
        return False
    lists = [each for each in graph.values() if isinstance(each, list | tuple | set)]
    return not any(isinstance(item, str | int) for each in lists for item in each)


def _several(graph: Any) -> list[Any]:
    if _by_name(graph):
        return list(graph.values())
    if not isinstance(graph, list | tuple) or not graph:
        return [graph]
    first = graph[0]
    is_pair = isinstance(first, tuple) or getattr(first, "ndim", None) == 1
    if isinstance(first, list):
        is_pair = not first or not isinstance(first[0], tuple | list)
    return [graph] if is_pair else list(graph)


def load_graphs(
    sources: list[Any], protocol: Protocol, resources: Resources, client: Any, options: ReadOptions | None = None
) -> list[Any]:
    """Graphs or facts, or what is fitted on them. With a cluster the backend is the workers'."""
    for_gpu = None if client else protocol.scoring.for_gpu(resources, protocol.trials)

    def loaded(source: Any) -> Graph | Fitted | Facts | Completer:
        found = opened(source, options, for_gpu)
        if isinstance(found, Graph | Facts):
            return found
        name = os.fspath(source) if is_path(source) else "the predictor"
        if protocol.test is None:
            raise InputError(f"{name}: is graded on links that came after it; name them with ", Option("test"))
        if protocol.validation is not None:
            raise InputError(f"{name}: is graded as it was fitted; leave out ", Option("validation"))
        if isinstance(found, SavedFacts):
            return cast(
                FactPredictor, source if isinstance(source, Predictor) else restored(found, resources)
            ).completer
        Settings.checked(protocol.methods, protocol.horizons[0] if "horizon" in protocol.named else None, None).require(
            found.scoring, name
        )
        return source.fitted if isinstance(source, Predictor) else restored(found, resources).fitted

    return list(map(loaded, sources))


def trials_of_facts(
    given: list[Any], protocol: Protocol, resources: Resources, report: Any, client: Any
) -> "pd.DataFrame | None":
    """The value of each trial; or None if these are no facts with relations."""
    if not any(isinstance(each, Facts | Completer) for each in given):
        Settings.checked(protocol.methods, None, None).check_has_no_rules("the graph")
        if protocol.validation is not None:
            raise InputError(Option("validation"), " is for facts; leave it out, or give ", Option("relation_column"))
        return None
    if report or client or len(given) > 1:
        raise InputError("facts are evaluated one set at a time, on this machine, and with no ", Option("report"))
    return of_facts.measured(given[0], protocol, resources)


def run_evaluation(given: list[Graph | Fitted], protocol: Protocol, resources: Resources, client: Any) -> Evaluation:
    import pandas as pd

    if (protocol.test is not None or protocol.negatives is not None) and len(given) > 1:
        raise InputError(
            "each of ",
            Option("test"),
            " and ",
            Option("negatives"),
            " belongs to one graph; evaluate the graphs one at a time",
        )
    graphs = [each if isinstance(each, Graph) else each.graph for each in given]
    if graded := given[0] if isinstance(given[0], Fitted) else None:
        protocol = protocol._replace(scoring=graded.scoring, horizons=[graded.horizon])
    else:
        protocol = protocol._replace(scoring=protocol.scoring.for_graphs(graphs, protocol.methods))
    plans = {name: _plan(graph, protocol, resources, graded) for name, graph in _named(graphs)}
    rows: list[tuple[Any, ...]] = []
    curves, precisions, networks, reliability, baselines = {}, {}, {}, {}, {}
    for name, trials in plans.items():
        outcomes, graph = _outcomes_of(name, trials, protocol.trials, client), trials.splits.graph
        one_per_trial = [next(iter(each.values())) for each in outcomes]
        held_out, chance = np.mean([(each.held_out, each.chance) for each in one_per_trial], axis=0)
        networks[name] = Network(graph.node_count, graph.link_count, held_out, chance)
        baselines[name] = {
            method.name: float(
                np.mean([each[method.name, protocol.horizons[0]].measures[protocol.metrics[0]] for each in outcomes])
            )
            for method in _baselines(graph, protocol)
        }
        asked = [method for method in trials.scoring.methods if method in protocol.scoring.methods]
        for key in ((method.name, horizon) for method in asked for horizon in protocol.horizons):
            curves[name, *key] = np.mean([outcome[key].curves for outcome in outcomes], axis=0)
            precisions[name, *key] = float(np.mean([outcome[key].measures["tpr"] for outcome in outcomes]))
            if bands := [each for outcome in outcomes if (each := outcome[key].reliability) is not None]:
                reliability[name] = np.sum(bands, axis=0)
            for metric in protocol.metrics:
                rows += [(name, *key, metric, trial, each[key].measures[metric]) for trial, each in enumerate(outcomes)]
    per_trial = pd.DataFrame(rows, columns=[*KEYS, "trial", "value"])
    return Evaluation(protocol, per_trial, curves, precisions, networks, reliability, baselines)


def _outcomes_of(name: str, trials: Trials, count: int, client: Any) -> list[Outcomes]:
    outcomes, abreast = [], _abreast(trials, count) if client is None else 1
    with track(f"Evaluating {name}", count) as advance:
        for outcome in _run(trials, count, client, abreast):
            outcomes.append(outcome)
            if len(outcomes) % abreast == 0:  # they end together, and the first alone would halve the pace
                advance(abreast)
    return outcomes


def _named(graphs: list[Graph]) -> Iterator[tuple[str, Graph]]:
    names = [graph.name for graph in graphs]
    for place, graph in enumerate(graphs):
        yield graph.name + f" ({place + 1})" * (names.count(graph.name) > 1), graph


def _baselines(graph: Graph, protocol: Protocol) -> list[Method]:
    """Plain popularity, and where there are times, recent popularity."""
    return find_methods(["dpat", *["trending"] * bool(graph.activity)]) if protocol.with_verdict else []


def _plan(graph: Graph, protocol: Protocol, resources: Resources, graded: Fitted | None) -> Trials:
    splits = Splits.checked(graph, protocol, keeps_sides=graded is not None)
    links, negatives = splits.fewest_links(), given_negatives(splits, protocol)
    problems = {method: method.why_not(graph, links) for method in protocol.scoring.methods}
    usable = [method for method, problem in problems.items() if problem is None]
    for method, problem in problems.items():
        if problem and not usable:
            raise problem
        if problem:
            log.warning(f"{method.name} is left out: {problem.for_command}")
    mention_pathless(splits.given.train if splits.given else graph, usable)
    mention_hub(graph, usable)
    mention_unused(graph, [] if graded else usable, splits_by_time=protocol.by_time or splits.given is None)
    scoring = protocol.scoring._replace(methods=list(dict.fromkeys([*usable, *_baselines(graph, protocol)])))
    return Trials(splits, negatives, scoring, protocol.horizons, protocol.metrics, resources, graded)


def _abreast(trials: Trials, count: int) -> int:
    """Small trials run side by side, a thread each. Large ones run in turn, on all threads or on the GPU."""
    resources, graph = trials.resources, trials.splits.graph
    cost = trials.scoring.cost(graph.link_count, graph.two_hop_paths).times(count)
    alone = Engines(graph, resources).uses_gpu(cost) or graph.link_count > _SIDE_BY_SIDE_LINKS
    return 1 if alone else min(resources.threads, count)


def _run(trials: Trials, count: int, client: Any, abreast: int) -> Iterator[Outcomes]:
    if client is not None:
        return on_workers(client, trials, range(count), most_threads=1)
    resources = trials.resources
    if resources.memory:
        trials = replace(trials, resources=resources._replace(memory=max(resources.memory // abreast, 1)))
    return threaded(lambda trial: trials(trial, resources.threads // abreast), range(count), abreast)
