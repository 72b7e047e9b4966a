"""The one way in: for a graph's links and the tables of attributes that go with them, or for facts with relations."""

from dataclasses import replace
from typing import Any

from dirlp_gpu.errors import InputError
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.io.attributes.joining import Tables, with_attributes
from dirlp_gpu.io.objects import features_in
from dirlp_gpu.io.options import ReadOptions
from dirlp_gpu.io.read import ForGpu, graph_of_links, is_path
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.relations.reading import read_facts
from dirlp_gpu.support.messages import Option


def read_graph(
    source: Any,
    *,
    input_format: str | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    weight_column: str | int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    min_weight: float | None = None,
    as_listed: bool = False,
    undirected: bool = False,
    labels: str | None = None,
    time_column: str | int | None = None,
    bipartite: bool = False,
    weighted: bool = False,
    attributes: Any = None,
    item_attributes: Any = None,
    pair_attributes: Any = None,
    relation_column: str | int | None = None,
) -> Any:
    """Read a directed network from a path or an address, or convert one that is in memory.

    The format, delimiter, encoding, header and columns are detected unless given. A column is given by name,
    or by number counting from 1. Links lighter than `min_weight` are dropped, and those of negative weight are then
    never suggested. With `weighted`, a pair's rows add up, and `stack` uses the weights. With `bipartite`, sources
    (users) and targets (items) are separate sets, so user 44 is not item 44.

    What may have been misread is refused, and `as_listed` says that it is as it stands. It also keeps what declares
    itself undirected from giving links both ways; `undirected` mirrors any input.
    Where nodes have both, `labels` picks their "names" or their "ids".
    Self-loops and repeated links are dropped and counted. With `time_column`, repeats are kept as activity, `stack`
    predicts the links that come next, and `evaluate` can split by time.

    `attributes` is a table of labels and their numbers, categories, text, tags or vectors, or a matrix with a row for
    each node. `item_attributes` is the same for the items of a two-sided graph. `pair_attributes` is a table of source,
    target and numbers. `stack` learns from all three, and can then serve nodes that have no link yet.

    With `relation_column` the rows are facts of several kinds, and the result is for the method `rules`.

    >>> read_graph([("ann", "bo"), ("bo", "cy"), ("ann", "bo")])
    <Graph graph: 3 nodes, 2 links>
    """
    given: dict[str, Any] = locals() | {"bipartite": bool(bipartite), "weighted": bool(weighted)}
    return load_graph(given.pop("source"), ReadOptions(**given))


def load_graph(source: Any, options: ReadOptions | None = None, for_gpu: ForGpu | None = None) -> Graph | Facts:
    """The graph is built on a GPU if its links are there, or if `for_gpu` says so."""
    options = options or ReadOptions()
    if isinstance(source, Facts) and options.relation_column is None:
        return source
    if options.relation_column is not None:
        return read_facts(source, options)
    tables = Tables(*(getattr(options, name) for name in Tables._fields))
    if tables.attributes is None and not is_path(source):
        tables = tables._replace(attributes=features_in(source))
    options = replace(options, **Tables()._asdict(), bipartite=options.bipartite or tables.item_attributes is not None)
    if isinstance(source, Graph) and source.has_attributes and tables.given():
        raise InputError("this Graph has its attributes already; leave out ", Option(next(iter(tables.given()))))
    return with_attributes(graph_of_links(source, options, for_gpu), tables, options)
