"""What a graph or a predictor says of itself."""

import numpy as np

from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.parts import parts_of
from dirlp_gpu.io.read import size_of
from dirlp_gpu.methods.method import Method
from dirlp_gpu.predictor.of_facts import FactPredictor
from dirlp_gpu.predictor.predictor import Predictor
from dirlp_gpu.predictor.saved import Saved
from dirlp_gpu.predictor.saved_facts import SavedFacts
from dirlp_gpu.relations.completer import METHOD
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.support.notices import counted

Summary = dict[str, int | float | str]


def summary_of(found: Graph | Saved | Facts | SavedFacts) -> Summary:
    if isinstance(found, SavedFacts):
        return summary_of(found.facts) | {
            "method": METHOD,
            "rules": len(found.learnt.rules.steps),
            **found.changes._asdict(),
        }
    if isinstance(found, Facts):
        return {
            "nodes": len(found.labels),
            "relations": len(found.relations),
            "facts": len(found.keys),
            "duplicates": found.duplicates,
        }
    graph = found.graph if isinstance(found, Saved) else found
    summary: Summary = {
        "nodes": graph.node_count,
        "isolated_nodes": int(np.count_nonzero(graph.degree == 0)),
        "links": graph.link_count,
        "self_loops": graph.self_loops,
        "duplicates": graph.duplicates,
        "reciprocity": int(graph.mutual_degree.sum()) / max(graph.link_count, 1),
        "two_hop_paths": graph.two_hop_paths,
    }
    if graph.labels.first_item is not None:
        summary |= {"users": len(graph.labels.side("source")), "items": len(graph.labels.side("target"))}
    if isinstance(found, Saved):
        method = found.scoring.method
        summary |= {"method": method.name, "uses": ", ".join(_uses(graph, method)), **found.changes._asdict()}
    return summary


def _uses(graph: Graph, method: Method) -> list[str]:
    learnt_from = [part.word for part in parts_of(graph) if part.word and part.word in method.uses]
    return ["links", *["sides"] * (graph.items is not None), *learnt_from]


def described(predictor: Predictor) -> str:
    if isinstance(predictor, FactPredictor):
        return f"{METHOD} on {predictor.facts.size()}"
    fitted = predictor.fitted
    added, removed, nodes = fitted.changes
    text = f"{fitted.method.name} on {size_of(fitted.graph)}; uses {', '.join(_uses(fitted.graph, fitted.method))}"
    since = f"; since its fit, {counted(added, 'link')} and {counted(nodes, 'node')} added, and {removed:,} removed"
    return text + since * any(fitted.changes)
