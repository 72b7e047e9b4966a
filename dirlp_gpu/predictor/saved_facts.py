"""The saved predictor of a knowledge graph. See docs/relations.md."""

import json
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.graph.origin import Origin
from dirlp_gpu.graph.parts import Arrays
from dirlp_gpu.methods.method import Changes
from dirlp_gpu.methods.stack.model import Tree
from dirlp_gpu.predictor import container
from dirlp_gpu.relations.answering import Learnt
from dirlp_gpu.relations.completer import METHOD, Completer
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.relations.features import FEATURES
from dirlp_gpu.relations.mining import Rules
from dirlp_gpu.relations.walking import LONGEST

_OF_RELATIONS = "relation_"  # before the names of the arrays that hold their labels


class SavedFacts(NamedTuple):
    facts: Facts
    validation: np.ndarray
    seed: int
    learnt: Learnt
    changes: Changes
    version: container.Version | None = None


def write(address: str, completer: Completer, version: container.Version | None) -> None:
    facts, ((start, steps, trust), *model) = completer.facts, completer.learn()
    arrays = {"facts": facts.keys, "validation": completer.validation, "model": container.bytes_of(json.dumps(model))}
    arrays |= {"rule_start": start, "rule_steps": steps.astype(np.int64).ravel(), "rule_trust": trust.ravel()}
    arrays |= container.label_arrays(address, facts.labels)
    arrays |= {_OF_RELATIONS + name: each for name, each in container.label_arrays(address, facts.relations).items()}
    header = {
        "graph": {"name": facts.name, "duplicates": facts.duplicates},
        **facts.origin.as_stored(),
        "changes": completer.changes._asdict(),
        "settings": {"method": METHOD, "seed": completer.seed},
    }
    container.write(address, header, arrays, version, facts.origin.access)


def restored(header: dict[str, Any], arrays: Arrays, origin: Origin, version: container.Version) -> SavedFacts:
    """Kernels trust the facts and the rules, so those that were edited raise a ValueError."""
    of_relations = {
        name.removeprefix(_OF_RELATIONS): each for name, each in arrays.items() if name.startswith(_OF_RELATIONS)
    }
    labels, relations = container.labels_in(arrays), container.labels_in(of_relations)
    facts = Facts(labels, relations, arrays["facts"], **header["graph"], origin=origin)
    for keys in (facts.keys, arrays["validation"]):
        sources, kinds, _ = facts.triples_of(keys)
        if (np.diff(keys, prepend=-1) <= 0).any() or (sources >= len(labels)).any() or (kinds >= len(relations)).any():
            raise ValueError
    steps = arrays["rule_steps"].astype(np.int32).reshape(-1, LONGEST)
    rules = Rules(arrays["rule_start"], steps, arrays["rule_trust"].reshape(len(steps), 4))
    features, trees, listed = json.loads(arrays["model"].tobytes())
    is_whole = len(rules.start) == 2 * len(relations) + 1 and rules.start[-1] == len(steps)
    if not is_whole or (np.diff(rules.start, prepend=0) < 0).any() or not {*features} <= {*FEATURES}:
        raise ValueError
    learnt = Learnt(rules, features, [Tree(*tree) for tree in trees], listed)
    return SavedFacts(
        facts, arrays["validation"], header["settings"]["seed"], learnt, Changes(**header["changes"]), version
    )
