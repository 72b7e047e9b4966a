"""The commands predict, fit, update and merge."""

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Option

from dirlp_gpu.cli.options import (
    Attributes,
    Horizon,
    ItemAttributes,
    Machine,
    OneMethod,
    PairAttributes,
    Quiet,
    Reading,
    Scheduler,
    Seed,
    Validation,
    Writing,
    arguments,
    as_file,
    check_one_standard_input,
    flag,
)
from dirlp_gpu.errors import InputError
from dirlp_gpu.support.notices import log

if TYPE_CHECKING:
    from dirlp_gpu.predictor.predictor import Predictor


def predict(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    graph: Annotated[list[str] | None, arguments("GRAPH")] = None,
    method: OneMethod = None,
    top: Annotated[int | None, Option(metavar="K", help="The best K overall.  [default: 100]")] = None,
    per_source: Annotated[int | None, Option(metavar="K", help="The best K of each source.")] = None,
    per_target: Annotated[int | None, Option(metavar="K", help="The best K sources of each target.")] = None,
    everything: Annotated[bool, flag("--all", "Every candidate with a positive score, by source.")] = False,
    sources: Annotated[str | None, Option(metavar="FILE", help="Only these sources, one a line.")] = None,
    targets: Annotated[str | None, Option(metavar="FILE", help="Only these targets, one a line.")] = None,
    exclude: Annotated[list[str] | None, Option(metavar="FILE", help="Never these pairs; may be repeated.")] = None,
    exclude_targets: Annotated[str | None, Option(metavar="FILE", help="Never these targets, one a line.")] = None,
    candidates: Annotated[str | None, Option(metavar="FILE", help="Rank only these pairs.")] = None,
    min_score: Annotated[float | None, Option(metavar="S", help="Only scores of at least S.")] = None,
    reasons: Annotated[bool, flag("--reasons", "Add why, and by way of whom: reason and via.")] = False,
    horizon: Horizon = None,
    seed: Seed = None,
    work_dir: Annotated[str | None, Option(metavar="DIR", help="Keep finished parts here; a rerun resumes.")] = None,
    shard: Annotated[str | None, Option(metavar="I/N", help="Do share I of N, from 0; then see merge.")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Rank the missing links, best first.

    \b
    Examples:
      dirlp predict --example --top 10
      dirlp predict follows.csv --method stack --per-source 5 -o suggestions.parquet
      dirlp predict follows.dirlp --per-target 10 --targets pages.txt --exclude blocked.csv
    """
    from dirlp_gpu.cli.tables import deliver
    from dirlp_gpu.jobs.cluster import connected
    from dirlp_gpu.methods.query import Query
    from dirlp_gpu.predictor.of_facts import FactPredictor
    from dirlp_gpu.predictor.opening import Settings, open_predictors
    from dirlp_gpu.predictor.request import Request, job_of
    from dirlp_gpu.predictor.results import as_tables, scores_table

    (path,) = reading.named(graph, "GRAPH")
    settings = Settings.of_one(method, horizon, seed)
    query = Query.checked(top, per_source, everything, min_score, reasons, per_target)
    if shard and writing.output:
        raise InputError("a shard writes only to its work folder; give -o to `dirlp merge` once all have run")
    job = job_of(work_dir or None, shard or None, None)
    output = writing.start(
        path, *reading.files, sources, targets, candidates, exclude_targets, *(exclude or []), *_work_files(work_dir)
    )
    resources, options = machine.resources(bool(scheduler)), reading.options()

    with connected(scheduler) as client, _resumable(work_dir):
        job = job_of(work_dir or None, shard or None, client) if client else job
        (predictor,) = open_predictors(path, settings, resources, options, remote=client is not None)
        request = Request(
            query, as_file(sources), as_file(targets), exclude or None, candidates, as_file(exclude_targets), job
        )
        if isinstance(predictor, FactPredictor):
            return deliver(output, [scores_table(predictor.predictions(request))])
        answer = request.put_to(predictor.fitted)
        output.expect_rows(answer.expected_rows)
        pieces = answer.pieces()
        if shard:
            log.info(f"shard {shard} is finished; once all are, run: dirlp merge {shlex.quote(str(work_dir))} -o FILE")
        else:
            deliver(
                output, as_tables(predictor.fitted.graph.labels, pieces, answer.reason_names), streamed=not query.top
            )


def fit(
    reading: Reading,
    machine: Machine,
    output: Annotated[str, Option("-o", "--output", metavar="FILE.dirlp", help="Where to save the predictor.")],
    graph: Annotated[list[str] | None, arguments("GRAPH")] = None,
    method: OneMethod = None,
    horizon: Horizon = None,
    seed: Seed = None,
    validation: Validation = None,
    quiet: Quiet = False,
) -> None:
    """Fit a method once, and save it with the graph.

    The file then stands for GRAPH in predict, score, explain and info. Given as GRAPH here, one that has been updated
    is fitted anew.

    \b
    Example:
      dirlp fit follows.csv --method stack -o follows.dirlp
      dirlp predict follows.dirlp --per-source 10 --sources ann.txt
    """
    from dirlp_gpu.cli.messages import speak
    from dirlp_gpu.io.output.destination import check_destination
    from dirlp_gpu.predictor.opening import Settings, freshly_fitted, open_predictors

    (path,) = reading.named(graph, "GRAPH")
    settings = Settings.of_one(method, horizon, seed)
    _check_is_for_predictor(output)
    speak(quiet)
    check_one_standard_input(path, validation, *reading.files)
    check_destination(output, [path, validation, *reading.files])
    _save(
        freshly_fitted(*open_predictors(path, settings, machine.resources(), reading.options(), validation=validation)),
        output,
    )


def update(
    machine: Machine,
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE.dirlp", help="Where to save it; may be the same file.")
    ],
    files: Annotated[list[str], arguments("FILE.dirlp [LINKS]")],
    remove: Annotated[str | None, Option(metavar="FILE", help="Links that are gone, one a line.")] = None,
    nodes: Annotated[str | None, Option(metavar="FILE", help="New nodes that have no link yet, one a line.")] = None,
    remove_nodes: Annotated[str | None, Option(metavar="FILE", help="Nodes to forget, with all their links.")] = None,
    attributes: Attributes = None,
    item_attributes: ItemAttributes = None,
    pair_attributes: PairAttributes = None,
    as_listed: Annotated[bool, flag("--as-listed", "Take these files as they stand, doubts and all.")] = False,
    quiet: Quiet = False,
) -> None:
    """Add links to a saved predictor, or remove some.

    LINKS are read as the first ones were. stack keeps its trees, and says when a fresh fit is due.

    \b
    Example:
      dirlp update follows.dirlp today.csv --remove unfollows.csv -o follows.dirlp
    """
    from dirlp_gpu.cli.messages import speak
    from dirlp_gpu.io.files.storage import is_remote
    from dirlp_gpu.io.output.destination import check_destination
    from dirlp_gpu.predictor.container import Overtaken
    from dirlp_gpu.predictor.functions import load

    if len(files) > 2:
        raise InputError(
            f"expected FILE.dirlp and one file of LINKS, but got {len(files)} files; join the links in one"
        )
    path, links = files[0], files[1] if len(files) > 1 else None
    _check_is_for_predictor(output)
    speak(quiet)
    tables = {"attributes": attributes, "item_attributes": item_attributes, "pair_attributes": pair_attributes}
    check_one_standard_input(path, *(inputs := [links, remove, nodes, remove_nodes, *tables.values()]))
    check_destination(output, inputs)
    backend, threads, memory = machine.resources()
    while True:
        predictor = load(path, backend=backend, threads=threads, memory=memory)
        try:
            return _save(
                predictor.update(
                    links,
                    remove=remove,
                    nodes=as_file(nodes),
                    remove_nodes=as_file(remove_nodes),
                    **tables,
                    as_listed=as_listed,
                ),
                output,
            )
        except Overtaken:
            if not all(os.path.isfile(each) or is_remote(each) or os.path.isdir(each) for each in filter(None, inputs)):
                raise  # a pipe cannot be read again
            log.info(f"{path}: another job has changed it meanwhile, so this update is made on top of that")


def _check_is_for_predictor(output: str) -> None:
    if not output.lower().endswith(".dirlp"):
        raise InputError(f"{output}: this command writes a saved predictor, not a table; end the name in .dirlp")


def _save(predictor: "Predictor", output: str) -> None:
    from dirlp_gpu.predictor.summary import described

    predictor.save(output)
    log.info(f"{output}: saved {described(predictor)}. Ask it with: dirlp predict {shlex.quote(output)}")


def _work_files(work_dir: str | None) -> list[str]:
    """What no result may be written over."""
    if not work_dir:
        return []
    from dirlp_gpu.jobs.folder import own_files

    return own_files(work_dir)


@contextmanager
def _resumable(work_dir: str | None) -> Iterator[None]:
    try:
        yield
    except BaseException as stop:
        stop.add_note(
            f"finished parts are kept in {work_dir}; run the same command again to resume"
            if work_dir
            else "to make a job resumable, give --work-dir"
        )
        raise


def merge(writing: Writing, folder: Annotated[str, arguments("DIR")]) -> None:
    """Join the shards in a --work-dir into the result.

    \b
    Example:
      dirlp predict big.parquet --per-source 10 --work-dir job --shard 0/2
      dirlp predict big.parquet --per-source 10 --work-dir job --shard 1/2
      dirlp merge job -o result.parquet
    """
    from dirlp_gpu.cli.tables import deliver
    from dirlp_gpu.jobs.merge import finished_job
    from dirlp_gpu.predictor.results import as_tables

    output = writing.start(*_work_files(folder))
    deliver(output, as_tables(*finished_job(folder)))
