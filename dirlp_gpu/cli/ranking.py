"""The commands predict, fit and merge."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from typer import Option

from dirlp_gpu.cli.options import Horizon, Machine, OneMethod, Quiet, Reading, Scheduler, Seed, Writing, arguments, flag
from dirlp_gpu.errors import InputError
from dirlp_gpu.support.notices import log


def predict(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    graph: Annotated[list[str] | None, arguments("GRAPH")] = None,
    method: OneMethod = None,
    top: Annotated[int | None, Option(metavar="K", help="The best K overall.  [default: 100]")] = None,
    per_source: Annotated[int | None, Option(metavar="K", help="The best K of each source.")] = None,
    everything: Annotated[bool, flag("--all", "Every candidate with a positive score, by source.")] = False,
    sources: Annotated[str | None, Option(metavar="FILE", help="Only these sources, one a line.")] = None,
    targets: Annotated[str | None, Option(metavar="FILE", help="Only these targets, one a line.")] = None,
    exclude: Annotated[str | None, Option(metavar="FILE", help="Never these pairs, one a line.")] = None,
    min_score: Annotated[float | None, Option(metavar="S", help="Only scores of at least S.")] = None,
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
      dirlp predict follows.dirlp --targets page.txt --exclude blocked.csv
    """
    from dirlp_gpu.cli.tables import deliver
    from dirlp_gpu.jobs.cluster import connected
    from dirlp_gpu.methods.query import Query
    from dirlp_gpu.predictor.opening import Settings, open_predictors
    from dirlp_gpu.predictor.request import Request, job_of
    from dirlp_gpu.predictor.results import as_tables

    (path,) = reading.named(graph, "GRAPH")
    settings = Settings.of_one(method, horizon, seed)
    query = Query.checked(top, per_source, everything, min_score)
    if shard and writing.output:
        raise InputError("a shard writes only to its work folder; give -o to `dirlp merge` once all have run")
    job = job_of(work_dir or None, shard or None, None)
    output = writing.start(path, sources, targets, exclude, *_work_files(work_dir))
    resources, options = machine.resources(bool(scheduler)), reading.options()

    with connected(scheduler) as client, _resumable(work_dir):
        job = job_of(work_dir or None, shard or None, client) if client else job
        (predictor,) = open_predictors(path, settings, resources, options)
        answer = Request(query, sources, targets, exclude, job, options).put_to(predictor.fitted)
        output.expect_rows(answer.expected_rows)
        pieces = answer.pieces()
        if shard:
            log.info(f"shard {shard} is finished; once all are, run: dirlp merge {work_dir} -o FILE")
        else:
            deliver(output, as_tables(predictor.fitted.graph.labels, pieces), streamed=not query.top)


def fit(
    reading: Reading,
    machine: Machine,
    output: Annotated[str, Option("-o", "--output", metavar="FILE.dirlp", help="Where to save the predictor.")],
    graph: Annotated[list[str] | None, arguments("GRAPH")] = None,
    method: OneMethod = None,
    horizon: Horizon = None,
    seed: Seed = None,
    quiet: Quiet = False,
) -> None:
    """Fit a method once, and save it with the graph.

    The file then stands for GRAPH in predict, score, explain and info.

    \b
    Example:
      dirlp fit follows.csv --method stack -o follows.dirlp
      dirlp predict follows.dirlp --per-source 10 --sources ann.txt
    """
    from dirlp_gpu.cli.messages import speak
    from dirlp_gpu.io.output.destination import check_destination
    from dirlp_gpu.predictor.opening import Settings, open_predictors

    (path,) = reading.named(graph, "GRAPH")
    settings = Settings.of_one(method, horizon, seed)
    if not output.lower().endswith(".dirlp"):
        raise InputError(f"{output}: fit writes a saved predictor, not a table; end the name in .dirlp")
    speak(quiet)
    check_destination(output, [path])
    (predictor,) = open_predictors(path, settings, machine.resources(), reading.options())
    predictor.save(output)
    log.info(f"{output}: saved; ask it with: dirlp predict {output}")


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
