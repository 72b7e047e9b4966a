"""The command evaluate."""

import os
from typing import TYPE_CHECKING, Annotated

from typer import Option

from dirlp_gpu.cli.options import Machine, Methods, Reading, Scheduler, Seed, Validation, Writing, arguments, as_file
from dirlp_gpu.errors import InputError

if TYPE_CHECKING:
    from dirlp_gpu.evaluation.results import Evaluation


def evaluate(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    graphs: Annotated[list[str] | None, arguments("GRAPH...")] = None,
    method: Methods = None,
    metric: Annotated[
        str | None,
        Option(
            metavar="M,M,...",
            help="Also mrr; and recall, ndcg, precision, map, mrr, coverage and hits, each @K.  "
            "[default: top-precision,aupr,auroc]",
        ),
    ] = None,
    trials: Annotated[int | None, Option(metavar="N", help="Splits.  [default: 10 random ones, or 1 in time]")] = None,
    test_fraction: Annotated[float | None, Option(metavar="F", help="Share to hold out.  [default: 0.1]")] = None,
    test: Annotated[str | None, Option(metavar="FILE", help="Your own held-out links, such as later ones.")] = None,
    negatives: Annotated[str | None, Option(metavar="FILE", help="Non-links, for mrr, hits@K, auroc and aupr.")] = None,
    sources: Annotated[str | None, Option(metavar="FILE", help="Measure only these sources, one a line.")] = None,
    validation: Validation = None,
    split: Annotated[str, Option(metavar="S", help="random; time, for the latest links; or new-nodes.")] = "random",
    horizon: Annotated[str | None, Option(metavar="H", help="One or several: 2,3,4 or 2-9.  [default: 2]")] = None,
    seed: Seed = None,
    report: Annotated[str | None, Option(metavar="FILE.html", help="Also write tables and charts as one page.")] = None,
    per_trial: Annotated[str | None, Option(metavar="FILE", help="Also write the value of every trial.")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Measure which method finds held-out links best.

    \b
    Examples:
      dirlp evaluate --example --method formulas
      dirlp evaluate 2025.csv --test 2026.csv --method all --report report.html
      dirlp evaluate live.dirlp --test later.csv --metric recall@20,coverage@20
    """
    from dirlp_gpu.cli.tables import deliver, on_terminal, table_of
    from dirlp_gpu.evaluation.evaluate import load_graphs, run_evaluation, trials_of_facts
    from dirlp_gpu.evaluation.protocol import Protocol
    from dirlp_gpu.evaluation.report import check_report, write_report
    from dirlp_gpu.evaluation.results import summary_of_trials
    from dirlp_gpu.io.output.destination import Output
    from dirlp_gpu.jobs.cluster import connected

    paths = reading.named(graphs, "GRAPH...")
    protocol = Protocol.checked(
        method, metric, horizon, trials, test_fraction, test, seed or 0, negatives, split, as_file(sources), validation
    )
    output = writing.start(*(inputs := [*paths, *reading.files, test, negatives, sources, validation]))
    protocol = protocol._replace(with_verdict=bool(report) or on_terminal(output))
    resources, options = machine.resources(bool(scheduler)), reading.options()
    if per_trial and os.path.realpath(per_trial) == os.path.realpath(writing.output or "-"):
        raise InputError(f"{per_trial}: the summary goes there too; give --per-trial a file of its own")
    trial_output = per_trial and Output(per_trial, inputs, writing.spreadsheet_safe)
    if trial_output:
        trial_output.expect_rows(len(paths) * protocol.values_per_network)
    if report:
        check_report(report, inputs)
    with connected(scheduler) as client:
        loaded = load_graphs(paths, protocol, resources, client, options)
        values, evaluation = trials_of_facts(loaded, protocol, resources, report, client), None
        if values is None:
            evaluation = run_evaluation(loaded, protocol, resources, client)
            values = evaluation.per_trial
    if trial_output:
        trial_output.write([table_of(values)])
    if evaluation and report:
        write_report(report, evaluation)
    if evaluation and on_terminal(output):
        _show(evaluation)
    else:
        deliver(output, [table_of(summary_of_trials(values))])


def _show(evaluation: "Evaluation") -> None:
    from dirlp_gpu.cli.tables import prose, show
    from dirlp_gpu.evaluation import tables, verdict
    from dirlp_gpu.evaluation.significance import compare

    comparison = compare(evaluation.per_trial)
    shown = list(tables.network_tables(evaluation.summary(), comparison))
    for table in shown:
        prose(f"{table.title}: {verdict.verdict(evaluation, comparison, table.title)}")
        print()
        prose(verdict.setting(evaluation, table.title))
        show(table.header, table.rows)
        print()
    if len(shown) > 1:
        ranks = tables.rank_table(comparison)
        prose(ranks.title)
        show(ranks.header, ranks.rows)
        print()
    prose(tables.LEGEND if evaluation.protocol.trials > 1 else "* the best")
    show(None, list(verdict.key(evaluation)), worded=1)
