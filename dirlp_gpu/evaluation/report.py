"""The HTML report: one page that needs no script, no network and no other file."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from html import escape
from importlib.util import find_spec

from dirlp_gpu import __version__
from dirlp_gpu.errors import InputError
from dirlp_gpu.evaluation import charts, tables, verdict
from dirlp_gpu.evaluation.results import Evaluation
from dirlp_gpu.evaluation.significance import compare
from dirlp_gpu.io.files import storage
from dirlp_gpu.io.output.destination import check_destination
from dirlp_gpu.support.notices import printable

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>dirlp evaluation</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ddd; overflow-wrap: anywhere }
div { overflow-x: auto } img { width: 100% } small { color: #555 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: 1rem }
th, td { padding: .15rem .6rem; text-align: left; white-space: nowrap; border-bottom: 1px solid #eee }
.verdict { padding: .8rem 1rem; background: #f3f8fb; border-left: 4px solid #0072b2; overflow-wrap: anywhere }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2rem 1rem } dt { font-weight: 600 } dd { margin: 0 }
td.marked { font-weight: 600; background: #e6f2fa }
</style>
<h1>dirlp evaluation</h1>"""


def check_report(address: str, inputs: Iterable[str | None]) -> None:
    if not address.lower().endswith((".html", ".htm")):
        raise InputError(f"{address}: the report is a web page; end its name in .html")
    if find_spec("matplotlib") is None:
        raise InputError("the report needs Matplotlib; install it with: pip install matplotlib")
    check_destination(address, inputs)


def write_report(address: str, evaluation: Evaluation) -> None:
    page = "\n".join(_parts(evaluation))
    with storage.writing(address) as file:
        file.write(page.encode(errors="backslashreplace"))


def _table(table: tables.Table) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in table.header)
    body = "".join(
        "<tr>" + "".join(f"<td{' class=marked' * cell.endswith('*')}>{escape(cell)}</td>" for cell in row) + "</tr>"
        for row in table.rows
    )
    return f"<div><table><tr>{head}</tr>{body}</table></div>"


def _image(svg: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">'


def _parts(evaluation: Evaluation) -> Iterator[str]:
    protocol, summary, comparison = evaluation.protocol, evaluation.summary(), compare(evaluation.per_trial)
    yield _HEAD
    for network in evaluation.networks:
        words = escape(verdict.verdict(evaluation, comparison, network))
        yield f'<p class="verdict"><b>{escape(printable(network))}</b>: {words}</p>'
    if summary["network"].nunique() > 1:
        yield "<h2>Across the networks</h2>"
        ranks = tables.rank_table(comparison)
        yield f"<h3>{escape(ranks.title)}</h3>{_table(ranks)}"
        for table in tables.rank_test_tables(comparison):
            yield f"<details><summary>{escape(table.title)}</summary>{_table(table)}</details>"
        yield "<small>One-tailed Mann-Whitney tests, adjusted by Benjamini-Yekutieli; * p &lt; 0.05</small>"

    first = protocol.horizons[0]
    varying = [method.name for method in protocol.scoring.methods if method.uses_horizon]
    for table in tables.network_tables(summary, comparison):
        yield f"<h2>{escape(printable(table.title))}</h2><p>{escape(verdict.setting(evaluation, table.title))}</p>"
        yield f"{_table(table)}<small>{escape(tables.LEGEND)}</small>"
        curves = {key[1]: values for key, values in evaluation.curves.items() if key[::2] == (table.title, first)}
        curves = {name: curves[name] for name in (row[0].split()[0] for row in table.rows)}  # the best first
        yield f"<h3>Mean curves at horizon {first}</h3>"
        yield _image(charts.curve_chart(curves), "Precision-recall and ROC curves")
        if table.title in evaluation.reliability:
            yield f"<h3>Do the probabilities hold?</h3><p>{escape(verdict.meaning_of_scores(protocol))}</p>"
            yield _image(charts.reliability_chart(evaluation.reliability[table.title]), "Reliability diagram of stack")
        if varying and len(protocol.horizons) > 1:
            rows = summary[(summary["network"] == table.title) & summary["method"].isin(varying)]
            yield "<h3>Effect of the horizon</h3>"
            yield _image(charts.horizon_chart(tables.with_intervals(rows)), "Each measure by horizon")
    if varying and len(protocol.horizons) == 1:
        yield "<p><small>To see the effect of the horizon, evaluate several: --horizon 2-5.</small></p>"
    entries = "".join(f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in verdict.key(evaluation))
    yield f"<h2>Key</h2><dl>{entries}</dl>"
    yield f"<p><small>Seed {protocol.scoring.seed}. dirlp {__version__}</small></p></html>"
