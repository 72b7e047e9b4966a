"""The commands predict and merge."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from typer import Argument, Option

from dirlp_gpu.cli.options import Horizon, Machine, OneMethod, Reading, Scheduler, Seed, Writing, arguments, flag
from dirlp_gpu.errors import InputError
from dirlp_gpu.notices import log


def predict(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    graph: Annotated[list[str] | None, arguments("GRAPH")] = None,
    method: OneMethod = "alg2",
    top: Annotated[int | None, Option(metavar="K", help="The best K overall.  [default: 100]")] = None,
    per_source: Annotated[int | None, Option(metavar="K", help="The best K of each source.")] = None,
    everything: Annotated[bool, flag("--all", "Every candidate with a positive score, by source.")] = False,
    sources: Annotated[str | None, Option(metavar="FILE", help="Only these sources, one a line.")] = None,
    min_score: Annotated[float | None, Option(metavar="S", help="Only scores of at least S.")] = None,
    horizon: Horizon = 2,
    seed: Seed = 0,
    work_dir: Annotated[str | None, Option(metavar="DIR", help="Keep finished parts here; a rerun resumes.")] = None,
    shard: Annotated[str | None, Option(metavar="I/N", help="Do share I of N, from 0; then see merge.")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Rank the missing links, best first.

    \b
    Examples:
      dirlp predict --example --top 10
      dirlp predict follows.csv --method stack --per-source 5 -o suggestions.parquet
    """
    from dirlp_gpu.cli.tables import deliver
    from dirlp_gpu.io.read import load_graph
    from dirlp_gpu.jobs.cluster import connected
    from dirlp_gpu.methods.scoring import Scoring
    from dirlp_gpu.predictor.predict import chosen_sources, predictions
    from dirlp_gpu.predictor.results import as_tables
    from dirlp_gpu.ranking.ranker import Query

    (path,) = reading.named(graph, "GRAPH")
    query = Query.checked(Scoring.of_one(method, horizon, seed), top, per_source, everything, min_score)
    if shard and writing.output:
        raise InputError("a shard writes only to its work folder; give -o to `dirlp merge` once all have run")
    job, kept = None, []
    if work_dir or shard or scheduler:
        from dirlp_gpu.jobs.folder import own_files
        from dirlp_gpu.jobs.run import Job, Run

        job, kept = Job.checked(work_dir, shard, None), own_files(work_dir)
    output, resources, options = (
        writing.start(path, sources, *kept),
        machine.resources(bool(scheduler)),
        reading.options(),
    )

    with connected(scheduler) as client, _resumable(work_dir):
        network = load_graph(path, options)
        nodes = chosen_sources(network, sources, options)
        if query.top:
            output.expect_rows(min(query.top, len(nodes) * (network.node_count - 1)))
        run = job and Run(network, query, nodes, resources, job._replace(client=client))
        if run and shard:
            run.fill_folder()
            log.info(f"shard {shard} is finished; once all are, run: dirlp merge {work_dir} -o FILE")
            return
        pieces = run.predictions() if run else predictions(network, query, nodes, resources)
        deliver(output, as_tables(network.labels, pieces), streamed=not query.top)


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


def merge(writing: Writing, folder: Annotated[str, Argument(metavar="DIR", help="A --work-dir of predict.")]) -> None:
    """Join the shards of a work folder into the result.

    \b
    Example:
      dirlp predict big.parquet --per-source 10 --work-dir job --shard 0/2
      dirlp predict big.parquet --per-source 10 --work-dir job --shard 1/2
      dirlp merge job -o result.parquet
    """
    from dirlp_gpu.cli.tables import deliver
    from dirlp_gpu.jobs.folder import Folder, own_files
    from dirlp_gpu.jobs.merge import finished_job
    from dirlp_gpu.predictor.results import as_tables

    output = writing.start(*own_files(folder))
    deliver(output, as_tables(*finished_job(Folder(folder))))
