"""Evaluating `rules` on held-out facts: filtered ranks from both ends."""

from typing import TYPE_CHECKING

import numpy as np

from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.errors import InputError
from dirlp_gpu.evaluation.measures import of_ranks
from dirlp_gpu.evaluation.protocol import Protocol
from dirlp_gpu.evaluation.results import KEYS
from dirlp_gpu.graph.adjacency import among
from dirlp_gpu.predictor.opening import Settings, completer_of
from dirlp_gpu.relations.completer import METHOD, Completer
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.relations.reading import known_keys, read_triples
from dirlp_gpu.support.messages import Option
from dirlp_gpu.support.notices import counted, log

if TYPE_CHECKING:
    import pandas as pd

_USUAL = ["mrr", "hits@1", "hits@10"]


def measured(given: Facts | Completer, protocol: Protocol, resources: Resources) -> "pd.DataFrame":
    """The value of each trial. A fitted predictor is graded as it is."""
    import pandas as pd

    facts, metrics = (
        given if isinstance(given, Facts) else given.facts,
        protocol.metrics if "metrics" in protocol.named else _USUAL,
    )
    if any(name != "mrr" and not name.startswith("hits@") for name in metrics):
        raise InputError(f"{facts.name}: has relations, whose measures are mrr and hits@K; check ", Option("metric"))
    unfit = {"negatives": protocol.negatives, "sources": protocol.sources, "split": protocol.split != "random" or None}
    for option in (name for name, value in unfit.items() if value is not None):
        raise InputError(
            f"{facts.name}: has relations, so each fact is ranked among all nodes; leave out ", Option(option)
        )
    settings = Settings.checked(protocol.methods, None, protocol.scoring.seed)
    rows = []
    for trial in range(protocol.trials if "trials" in protocol.named else 1):
        if protocol.test is None:
            rng, count = (
                np.random.default_rng([protocol.scoring.seed, trial]),
                int(np.ceil(protocol.fraction * len(facts.keys))),
            )
            test = np.sort(rng.choice(facts.keys, count, replace=False))
            ranks = completer_of(facts.without(test), settings, resources, protocol.validation).filtered_ranks(test)
        else:
            completer = (
                given if isinstance(given, Completer) else completer_of(facts, settings, resources, protocol.validation)
            )
            ranks = _of_given(completer, protocol)
        rows += [(facts.name, METHOD, 2, name, trial, of_ranks(metrics, ranks)[name]) for name in metrics]
    return pd.DataFrame(rows, columns=[*KEYS, "trial", "value"])


def _of_given(completer: Completer, protocol: Protocol) -> np.ndarray:
    """A fact with a new node or relation counts, as in published figures: it ties with all nodes."""
    facts = completer.facts
    triples = read_triples(facts, protocol.test, "test")
    keys, strangers = known_keys(facts, triples), int((triples.numbers_in(facts) < 0).any(axis=0).sum())
    is_new = ~among(keys, completer.known)
    fate = (
        f"{(~is_new).sum():,} known already are left out, and {strangers:,} with a new node or relation count as missed"
    )
    if not is_new.any():
        raise InputError(f"{triples.name}: no fact can be ranked ({fate}); give facts that {facts.name} lacks")
    say = log.warning if strangers or not is_new.all() else log.info
    say(f"{facts.name}: testing on {counted(int(is_new.sum()) + strangers, 'fact')}; {fate}")
    return np.r_[completer.filtered_ranks(keys[is_new]), np.full(2 * strangers, (len(facts.labels) + 1) / 2)]
