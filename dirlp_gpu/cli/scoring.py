"""The commands score, explain and info."""

import json
from typing import Annotated, Any

from dirlp_gpu.cli.options import (
    Horizon,
    Machine,
    Methods,
    OneMethod,
    Reading,
    Seed,
    Writing,
    arguments,
    flag,
)

_SHOWN_LABELS = 6


def score(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    files: Annotated[list[str] | None, arguments("GRAPH PAIRS")] = None,
    method: Methods = "alg2",
    horizon: Horizon = 2,
    seed: Seed = 0,
) -> None:
    """Score the pairs in a file, in their order.

    \b
    Examples:
      dirlp score follows.csv pairs.csv --method alg2,dada
      echo json,os | dirlp score --example -
    """
    import pyarrow as pa

    from dirlp_gpu import arrow
    from dirlp_gpu.cli.tables import deliver
    from dirlp_gpu.io.read import load_graph, read_pairs
    from dirlp_gpu.methods.scoring import Scoring
    from dirlp_gpu.predictor.score import score_columns

    path, pairs = reading.named(files, "GRAPH PAIRS")
    scoring = Scoring.checked(method, horizon, seed)
    output, resources, options = writing.start(path, pairs), machine.resources(), reading.options()
    ends = read_pairs(pairs, options)
    output.expect_rows(len(ends[0]))
    scores = score_columns(load_graph(path, options), ends, scoring, resources)
    columns = [arrow.from_strings(map(str, end)) if isinstance(end, list) else end for end in ends]
    columns += map(arrow.from_numpy, scores.values())
    deliver(output, [pa.Table.from_arrays(columns, ["source", "target", *scores])])


def explain(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    names: Annotated[list[str] | None, arguments("GRAPH SOURCE TARGET")] = None,
    method: OneMethod = "alg2",
    horizon: Horizon = 2,
    seed: Seed = 0,
) -> None:
    """Show what one pair's score is made of.

    \b
    Examples:
      dirlp explain --example json re
      dirlp explain follows.csv --method stack -- -ann bo
    """
    import pyarrow as pa

    from dirlp_gpu import arrow
    from dirlp_gpu.cli.tables import on_terminal, show
    from dirlp_gpu.io.read import load_graph
    from dirlp_gpu.methods.scoring import Scoring
    from dirlp_gpu.predictor.explain import Term, explanation

    path, source, target = reading.named(names, "GRAPH SOURCE TARGET")
    scoring = Scoring.of_one(method, horizon, seed)
    output, resources = writing.start(path), machine.resources()
    terms = explanation(load_graph(path, reading.options()), source, target, scoring, resources)
    if on_terminal(output):
        show(Term._fields, [term._replace(value=_brief(term.term, term.value)) for term in terms])
        return
    rows = [term._replace(value=json.dumps(term.value, ensure_ascii=False, default=str)) for term in terms]
    output.write([pa.Table.from_arrays(list(map(arrow.from_strings, zip(*rows, strict=True))), list(Term._fields))])


def _brief(term: str, value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if term == "path":
        return " → ".join(map(str, value)) or "none"
    more = [f"and {len(value) - _SHOWN_LABELS:,} more"] if len(value) > _SHOWN_LABELS else []
    return ", ".join([*map(str, value[:_SHOWN_LABELS]), *more]) or "none"


def info(
    reading: Reading,
    writing: Writing,
    graph: Annotated[list[str] | None, arguments("GRAPH")] = None,
    as_json: Annotated[bool, flag("--json", "Print one JSON object.")] = False,
) -> None:
    """Count the nodes, links and paths of a graph.

    \b
    Examples:
      dirlp info --example
      dirlp info ratings.csv --min-weight 1 --json
    """
    import numpy as np
    import pyarrow as pa

    from dirlp_gpu import arrow
    from dirlp_gpu.cli.tables import on_terminal, show
    from dirlp_gpu.errors import InputError
    from dirlp_gpu.io.read import load_graph
    from dirlp_gpu.predictor.info import info

    (path,) = reading.named(graph, "GRAPH")
    if as_json and writing.output:
        raise InputError("--json prints to standard output; for a file, give only -o with a name ending in .jsonl")
    output = writing.start(path)
    facts = info(load_graph(path, reading.options()))
    if as_json:
        print(json.dumps(facts))
    elif on_terminal(output):
        show(None, [(name, f"{value:,}" if isinstance(value, int) else value) for name, value in facts.items()])
    else:
        output.write([pa.Table.from_arrays([arrow.from_numpy(np.array([each])) for each in facts.values()], [*facts])])
