"""What an evaluation found."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dirlp_gpu.evaluation.protocol import Protocol

if TYPE_CHECKING:
    import pandas as pd

KEYS = ["network", "method", "horizon", "metric"]


class Network(NamedTuple):
    """`held_out` and `chance`, the precision of guessing, are means over the trials."""

    nodes: int
    links: int
    held_out: float
    chance: float


class Evaluation(NamedTuple):
    protocol: Protocol
    per_trial: "pd.DataFrame"
    curves: dict[tuple[str, str, int], np.ndarray]  # the mean over trials, by network, method and horizon
    precisions: dict[tuple[str, str, int], float]  # likewise `tpr`, whether or not it was asked for
    networks: dict[str, Network]
    reliability: dict[str, np.ndarray]  # of `stack`, by network: the total over trials
    baselines: dict[str, dict[str, float]]  # by network and method, for a verdict: the mean of the first measure

    def summary(self) -> "pd.DataFrame":
        return summary_of_trials(self.per_trial)


def summary_of_trials(per_trial: "pd.DataFrame") -> "pd.DataFrame":
    values = per_trial.groupby(KEYS, sort=False)["value"]
    return values.agg(mean="mean", sd="std", trials="size").fillna({"sd": 0.0}).reset_index()
