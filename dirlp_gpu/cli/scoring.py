"""The commands score, explain, complete, similar, spurious and info."""

import json
from typing import Annotated, Any, cast

from typer import Option

from dirlp_gpu.cli.options import (
    Horizon,
    Machine,
    Methods,
    OneMethod,
    Reading,
    Seed,
    Writing,
    arguments,
    as_file,
    flag,
)
from dirlp_gpu.errors import InputError

_SHOWN_LABELS = 6


def score(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    files: Annotated[list[str] | None, arguments("GRAPH PAIRS")] = None,
    method: Methods = None,
    horizon: Horizon = None,
    seed: Seed = None,
) -> None:
    """Score the pairs in a file, in their order.

    \b
    Examples:
      dirlp score follows.csv pairs.csv --method alg2,dada
      echo json,os | dirlp score --example -
    """
    from dirlp_gpu.cli.tables import deliver
    from dirlp_gpu.io.companions.lists import read_pairs
    from dirlp_gpu.predictor.of_facts import FactPredictor
    from dirlp_gpu.predictor.opening import Settings, open_predictors
    from dirlp_gpu.predictor.predictor import score_columns
    from dirlp_gpu.predictor.results import scores_table

    path, pairs = reading.named(files, "GRAPH PAIRS")
    settings = Settings.checked(method, horizon, seed)
    output, resources, options = writing.start(path, *reading.files, pairs), machine.resources(), reading.options()
    predictors = open_predictors(path, settings, resources, options)
    if isinstance(predictors[0], FactPredictor):
        return deliver(output, [scores_table(predictors[0].score_columns(pairs))])
    found = read_pairs(predictors[0].fitted.graph, pairs)
    output.expect_rows(len(found.sources))
    columns = score_columns(predictors, found)
    deliver(output, [scores_table(found.columns | settings.in_order(columns))])


def explain(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    names: Annotated[list[str] | None, arguments("GRAPH SOURCE [RELATION] TARGET")] = None,
    method: OneMethod = None,
    horizon: Horizon = None,
    seed: Seed = None,
    picture: Annotated[str | None, Option(metavar="FILE.svg", help="Also draw the paths that support it.")] = None,
) -> None:
    """Show what one pair's score is made of.

    \b
    Examples:
      dirlp explain --example json re --picture why.svg
      dirlp explain follows.csv --method stack -- -ann bo
    """
    from dirlp_gpu.cli.tables import on_terminal, prose, show, table_of
    from dirlp_gpu.io.output.picture import check_picture, write_picture
    from dirlp_gpu.predictor.of_facts import FactPredictor
    from dirlp_gpu.predictor.opening import Settings, open_predictors
    from dirlp_gpu.predictor.predictor import explanation, in_a_sentence, routes_between

    has_relation = len(names or []) + reading.example == 4
    path, source, *relation, target = reading.named(
        names, "GRAPH SOURCE RELATION TARGET" if has_relation else "GRAPH SOURCE TARGET"
    )
    settings = Settings.of_one(method, horizon, seed)
    output, resources = writing.start(path, *reading.files), machine.resources()
    if picture:
        check_picture(picture, [path, *reading.files])
    (predictor,) = open_predictors(path, settings, resources, reading.options())
    if is_of_facts := isinstance(predictor, FactPredictor):
        terms = cast(FactPredictor, predictor).explanation(source, *relation, target)
    elif relation:
        raise InputError(f"{path}: has no relations; name just a source and a target, or give --relation-column")
    else:
        terms = explanation(predictor, source, target)
    if picture:
        fitted, (score, is_link) = predictor.fitted, (term.value for term in terms[:2])
        routes = routes_between(predictor, source, target)
        paths = [([fitted.graph.labels[node] for node in nodes[1:-1]], forward) for nodes, forward in routes]
        caption = f"{'a link already' if is_link else 'no link yet'}: {fitted.method.name} scores it {score:.3g}"
        write_picture(picture, source, target, caption, paths)
    if on_terminal(output):
        if not is_of_facts:
            prose(in_a_sentence(predictor, source, target, terms))
            print()
        show(terms[0]._fields, [term._replace(value=_brief(term.term, term.value)) for term in terms], worded=2)
        return
    rows = [term._replace(value=json.dumps(term.value, ensure_ascii=False, default=str)) for term in terms]
    output.write([table_of(dict(zip(terms[0]._fields, zip(*rows, strict=True), strict=True)))])


def _brief(term: str, value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if term == "routes":
        return "; ".join(value) or "none"
    if term == "path":
        return " → ".join(map(str, value)) or "none"
    more = [f"and {len(value) - _SHOWN_LABELS:,} more"] if len(value) > _SHOWN_LABELS else []
    return ", ".join([*map(str, value[:_SHOWN_LABELS]), *more]) or "none"


def complete(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    files: Annotated[list[str] | None, arguments("FACTS QUERIES")] = None,
    top: Annotated[int, Option(metavar="K", help="The best K answers to each query.")] = 10,
    reasons: Annotated[bool, flag("--reasons", "Add the rule, its confidence, and the path that fired it.")] = False,
    seed: Seed = None,
) -> None:
    """Answer queries on facts with relations.

    A query is a row of source, relation and target, with one end empty.

    \b
    Examples:
      dirlp complete facts.dirlp queries.csv --reasons
      echo ,treats,asthma | dirlp complete facts.csv - --relation-column relation
    """
    from dirlp_gpu.cli.tables import deliver
    from dirlp_gpu.predictor.of_facts import FactPredictor
    from dirlp_gpu.predictor.opening import Settings, open_predictors
    from dirlp_gpu.predictor.results import scores_table
    from dirlp_gpu.relations.completer import METHOD

    path, queries = reading.named(files, "FACTS QUERIES")
    output, resources = writing.start(path, queries), machine.resources()
    (predictor,) = open_predictors(path, Settings.of_one(METHOD, None, seed), resources, reading.options())
    deliver(output, [scores_table(cast(FactPredictor, predictor).completions(queries, top, reasons))])


def similar(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    names: Annotated[list[str] | None, arguments("GRAPH [NODE...]")] = None,
    nodes: Annotated[str | None, Option(metavar="FILE", help="The nodes, one a line.  [default: all]")] = None,
    top: Annotated[int, Option(metavar="K", help="The K most alike, for each node.")] = 10,
) -> None:
    """List the nodes most like each given one.

    The score is the cosine of their neighbours. On a two-sided graph it takes items and gives items.

    \b
    Examples:
      dirlp similar --example json csv
      dirlp similar plays.dirlp --nodes songs.txt -o alike.csv
    """
    from dirlp_gpu.cli.tables import deliver
    from dirlp_gpu.predictor.opening import Settings, open_predictors
    from dirlp_gpu.predictor.predictor import similar_pairs
    from dirlp_gpu.predictor.results import as_tables

    path, *labels = reading.named(names, "GRAPH NODE...")
    if labels and nodes:
        raise InputError("the nodes are named twice; give them as arguments, or with --nodes")
    output, resources = writing.start(path, *reading.files, nodes), machine.resources()
    (predictor,) = open_predictors(path, Settings.of_one(None, None, None), resources, reading.options())
    found = similar_pairs(predictor, labels or as_file(nodes), top)
    deliver(output, as_tables(predictor.fitted.graph.labels, [found]))


def spurious(
    reading: Reading,
    machine: Machine,
    writing: Writing,
    graph: Annotated[list[str] | None, arguments("GRAPH")] = None,
    top: Annotated[int, Option(metavar="K", help="The K most doubtful.")] = 100,
    seed: Seed = None,
) -> None:
    """Rank the graph's own links, the most doubtful first.

    A doubtful link is unusual for its graph, and not proven false.

    \b
    Example:
      dirlp spurious --example --top 10
    """
    from dirlp_gpu.cli.tables import deliver
    from dirlp_gpu.predictor.functions import doubtful_links
    from dirlp_gpu.predictor.results import as_tables

    (path,) = reading.named(graph, "GRAPH")
    output = writing.start(path, *reading.files)
    labels, found = doubtful_links(path, top, seed or 0, machine.resources(), reading.options())
    deliver(output, as_tables(labels, [found.links]))


def info(
    reading: Reading,
    writing: Writing,
    graph: Annotated[list[str] | None, arguments("GRAPH")] = None,
    as_json: Annotated[bool, flag("--json", "Print one JSON object.")] = False,
) -> None:
    """Describe a graph or a saved predictor.

    \b
    Examples:
      dirlp info --example
      dirlp info ratings.csv --min-weight 1 --json
    """
    from dirlp_gpu.cli.tables import on_terminal, show, table_of
    from dirlp_gpu.predictor.opening import opened
    from dirlp_gpu.predictor.summary import summary_of

    (path,) = reading.named(graph, "GRAPH")
    if as_json and writing.output:
        raise InputError("--json prints to standard output; for a file, give only -o with a name ending in .jsonl")
    output = writing.start(path, *reading.files)
    facts = summary_of(opened(path, reading.options()))
    if as_json:
        print(json.dumps(facts))
    elif on_terminal(output):
        show(None, [(name, f"{value:,}" if isinstance(value, int) else value) for name, value in facts.items()])
    else:
        output.write([table_of({name: [value] for name, value in facts.items()})])
