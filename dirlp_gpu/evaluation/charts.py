"""The report's charts, as SVG. No name that a user gave is drawn in them."""

import io
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dirlp_gpu.evaluation.measures import FALSE_POSITIVE_RATES, RECALLS, spoken
from dirlp_gpu.methods.names import titled

if TYPE_CHECKING:
    import pandas as pd

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")  # Okabe and Ito's
_DASHES = ("-", "--", "-.", (0, (6, 1, 1, 1, 1, 1)))
_REFERENCE: dict[str, Any] = {"color": "#555555", "linestyle": ":"}  # no method is dotted
_FEWEST_PAIRS = 10


def _style(method: str, place: int) -> dict[str, Any]:
    """The best few are in colour, and the rest grey."""
    if place < len(_COLOURS):
        return {
            "color": _COLOURS[place],
            "linestyle": _DASHES[place],
            "linewidth": 2,
            "zorder": 9 - place,
            "label": titled(method),
        }
    return {"color": "#c4c4c4", "linewidth": 1, "label": "the others" if place == len(_COLOURS) else None}


def _panels(count: int) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.6), layout="constrained")
    axes = figure.subplots(1, count, squeeze=False)[0]
    for each in axes:
        each.grid(color="#e8e8e8")
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _svg(figure: Any) -> bytes:
    import matplotlib

    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    file = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "dirlp", "svg.fonttype": "none"}):
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return file.getvalue()


def curve_chart(curves: Mapping[str, np.ndarray]) -> bytes:
    """`curves` are in order, the best first."""
    figure, (left, right) = _panels(2)
    for place, (method, values) in enumerate(curves.items()):
        left.plot(RECALLS, values[: len(RECALLS)], **_style(method, place))
        right.semilogx(FALSE_POSITIVE_RATES, values[len(RECALLS) :], **_style(method, place))
    right.semilogx(FALSE_POSITIVE_RATES, FALSE_POSITIVE_RATES, **_REFERENCE)
    best = np.max([values[len(RECALLS) :] for values in curves.values()], axis=0)
    start = min(FALSE_POSITIVE_RATES[np.argmax(best > best[0] + 0.01)], 1e-3)
    left.set(title="Precision-recall", xlabel="recall", ylabel="precision", xlim=(0, 1), ylim=(0, None))
    right.set(
        title="ROC (chance is dotted)", xlabel="false positive rate", ylabel="recall", xlim=(start, 1), ylim=(0, 1)
    )
    return _svg(figure)


def reliability_chart(bands: np.ndarray) -> bytes:
    """From `measures.reliability`. Bands of very few pairs are left out."""
    figure, (left, right) = _panels(2)
    pairs, scores, hits = bands[:, bands[0] >= _FEWEST_PAIRS]
    left.plot([0, 1], [0, 1], **_REFERENCE, label="scores that hold")
    left.plot(scores / pairs, hits / pairs, marker="o", **_style("stack", 0))
    left.set(title="Reliability", xlabel="mean score", ylabel="share that is right", xlim=(0, 1), ylim=(0, 1))
    right.bar(np.arange(10) / 10, bands[0], 0.09, align="edge", color=_COLOURS[0])
    right.set(title="Pairs in each band", xlabel="score, from 0.01", xlim=(0, 1), yscale="symlog")
    return _svg(figure)


def horizon_chart(rows: "pd.DataFrame") -> bytes:
    """`rows` are one network's summary, with intervals."""
    figure, axes = _panels(rows["metric"].nunique())
    for panel, (metric, of_metric) in zip(axes, rows.groupby("metric", sort=False), strict=True):
        for place, (method, each) in enumerate(of_metric.groupby("method", sort=False)):
            panel.errorbar(
                each["horizon"], each["mean"], each["interval"], marker="o", capsize=3, **_style(method, place)
            )
        panel.set(title=spoken(metric), xlabel="horizon", xticks=rows["horizon"].unique())
    return _svg(figure)
