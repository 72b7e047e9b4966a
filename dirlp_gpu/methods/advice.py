"""Notices for methods that do not fit the graph that they were given."""

from collections.abc import Sequence

from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.method import Method
from dirlp_gpu.support.notices import log


def _named(methods: Sequence[Method], singular: str, plural: str) -> str:
    names = ", ".join(method.name for method in methods) if len(methods) < 4 else f"{len(methods)} of the formulas"
    return f"{names} {singular if len(methods) == 1 else plural}"


def mention_pathless(graph: Graph, methods: Sequence[Method]) -> None:
    if graph.items is not None and (pathless := [method for method in methods if method.needs_paths]):
        log.warning(
            f"{graph.name}: {_named(pathless, 'follows', 'follow')} paths of two links, of which a two-sided graph has "
            "none; --method stack and dpat can score it"
        )


def mention_unused(graph: Graph, methods: Sequence[Method], splits_by_time: bool = False) -> None:
    """Of what was read with the graph, or could have been."""
    formulas = [method for method in methods if not method.uses_weights_and_times]
    if formulas and graph.weights is not None:
        log.warning(f"{graph.name}: {_named(formulas, 'does', 'do')} not use weights; only --method stack does")
    if formulas and graph.activity and not splits_by_time:
        log.warning(f"{graph.name}: {_named(formulas, 'does', 'do')} not use --time-column; only --method stack does")
    if len(formulas) < len(methods) and graph.weight_hint:
        log.info(f"{graph.name}: has weights, which stack can use; give --weighted")
