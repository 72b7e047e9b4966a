"""An evaluation in words: which method to use, how sure that is, and what it means."""

from collections.abc import Iterator

from dirlp_gpu.evaluation.measures import MEANINGS, spoken
from dirlp_gpu.evaluation.protocol import Protocol
from dirlp_gpu.evaluation.results import Evaluation
from dirlp_gpu.evaluation.significance import LEVEL, Comparison, with_contenders
from dirlp_gpu.methods.names import KNOWN, titled
from dirlp_gpu.support.notices import counted


def verdict(evaluation: Evaluation, comparison: Comparison, network: str) -> str:
    """By the first of the measures."""
    protocol, size, summary = evaluation.protocol, evaluation.networks[network], evaluation.summary()
    rows = with_contenders(summary[(summary["network"] == network) & (summary["metric"] == protocol.metrics[0])])
    best = rows["mean"].idxmax()
    name = rows["method"][best]
    precision = evaluation.precisions[network, summary["method"][best], summary["horizon"][best]]
    baselines = evaluation.baselines[network]
    popular, metric, mean = max(baselines, key=baselines.__getitem__), spoken(protocol.metrics[0]), rows["mean"][best]
    figures = f"{metric} {mean:.3g} against {baselines[popular]:.3g} for plain popularity, by {titled(popular)}"
    beside = "It is plain popularity itself." if name == popular else f"It has {figures}."
    if mean < baselines[popular] and not metric.startswith("coverage"):
        choice, beside = f"Use {titled(popular)}, or try --method all.", f"{titled(name)} loses: it has {figures}."
    elif len(rows) == 1:
        choice = f"Only {titled(name)} was tried; --method all compares the methods."
    elif precision <= size.chance:
        choice = (
            f"No method's best suggestions beat chance here. {titled(name)} leads in {spoken(protocol.metrics[0])}."
        )
    else:
        choice = f"Use {titled(name)}. {_how_sure(evaluation, comparison, network, name)}"
    top, right = counted(round(size.held_out), "suggestion"), _per_hundred(precision)
    return f"{choice} {beside} Of its top {top}, {right} in 100 were right; chance gives {_per_hundred(size.chance)}."


def _per_hundred(share: float) -> str:
    return f"about {100 * share:.0f}" if share >= 0.01 else "fewer than one" if share else "none"


def _how_sure(evaluation: Evaluation, comparison: Comparison, network: str, best: str) -> str:
    metric, trials = evaluation.protocol.metrics[0], evaluation.protocol.trials
    if trials == 1:
        return f"It leads in {spoken(metric)}, but one split cannot tell a small lead from luck."
    tests = comparison.t_tests.query(
        "network == @network and metric == @metric and (method == @best or other == @best)"
    )
    rivals = [test.other if test.method == best else test.method for test in tests.itertuples() if test.p >= LEVEL]
    if rivals:
        return f"It leads in {spoken(metric)}, but {trials} trials cannot tell it from {', '.join(rivals)}."
    return f"Its lead in {spoken(metric)} over every other method is more than luck ({trials} trials, p < {LEVEL})."


def setting(evaluation: Evaluation, network: str) -> str:
    protocol, size = evaluation.protocol, evaluation.networks[network]
    held_out = counted(round(size.held_out), "link")
    if protocol.test is not None:
        tested = f"Tested on {held_out} that you gave."
    elif protocol.by_time:
        tested = (
            f"Tested on the {held_out} that came next between known nodes, at "
            f"{counted(protocol.trials, 'cut')} in time."
        )
    elif protocol.split == "new-nodes":
        tested = f"{counted(protocol.trials, 'trial')}, each hiding all links of some nodes: about {held_out}."
    else:
        tested = (
            f"{counted(protocol.trials, 'trial')}, each hiding {held_out} at random. Future "
            "links are harder to find than hidden ones."
        )
    return f"{counted(size.nodes, 'node')} and {counted(size.links, 'link')}. {tested}"


def meaning_of_scores(protocol: Protocol) -> str:
    event = "is made while the network grows by a ninth" if protocol.by_time else "is missing, if one link in ten is"
    as_assumed = protocol.test is None and protocol.fraction == 0.1
    caveat = "" if as_assumed else " With another share of links held out, expect another slope."
    return f"A score of stack is the chance that the link {event}. The points should lie on the diagonal.{caveat}"


def key(evaluation: Evaluation) -> Iterator[tuple[str, str]]:
    """The measures and the methods, each with its meaning."""
    for metric in evaluation.protocol.metrics:
        kind, at, k = metric.partition("@")
        given = evaluation.protocol.negatives is not None and kind in ("aupr", "auroc")
        yield spoken(metric), MEANINGS[kind + at].replace("K", k) + "; over the given pairs alone" * given
    for method in evaluation.protocol.scoring.methods:
        yield method.name, f"{KNOWN[method.name].names[0]}: {KNOWN[method.name].advice}"
