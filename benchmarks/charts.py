"""The pictures in docs/, which the benchmarks draw anew from what they measure."""

from pathlib import Path
from typing import Any

import pandas as pd

_OURS, _THEIRS = "#0072b2", "#7a7a7a"


def _axes(height: float) -> Any:
    from matplotlib.figure import Figure

    axes = Figure(figsize=(7.5, height), layout="constrained").subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _save(axes: Any, name: str) -> None:
    import matplotlib

    with matplotlib.rc_context({"svg.hashsalt": "dirlp", "svg.fonttype": "none"}):
        path = Path(__file__).parents[1] / "docs" / name
        axes.figure.savefig(path, metadata={"Date": None, "Creator": None, "Type": None, "Format": None})


def draw_accuracy(found: pd.DataFrame) -> None:
    axes = _axes(4.8)
    axes.hlines(found.index, found["published tpr"], found["tpr"], color="#d0d0d0", zorder=1)
    axes.scatter(found["published tpr"], found.index, color=_THEIRS, marker="s", label="best published")
    axes.scatter(found["tpr"], found.index, color=_OURS, label="stack")
    axes.set(xlabel="top-precision on hidden links", xlim=(0, 1))
    axes.legend(loc="lower right", frameon=False)
    _save(axes, "accuracy.svg")


def draw_speed(ours: dict[str, float], theirs: dict[str, float], title: str) -> None:
    """A bar of seconds for each name."""
    axes = _axes(1.9)
    for seconds, color in ((ours, _OURS), (theirs, _THEIRS)):
        axes.bar_label(axes.barh(list(seconds), list(seconds.values()), color=color), fmt=" %.0f s")
    axes.invert_yaxis()
    axes.set(xlabel=title)
    _save(axes, "speed.svg")
