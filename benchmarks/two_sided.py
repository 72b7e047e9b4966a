"""Users and items: `stack` beside two models of `implicit`, on LightGCN's splits, for each user's top 20."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

import dirlp_gpu as dirlp
from benchmarks import rivals
from benchmarks.measure import THREADS, once, table, target

_K = 20
_TARGETS = {"gowalla": (0.195, 0.158), "lastfm": (0.275, 0.21)}


def _stack(train: sp.csr_matrix) -> np.ndarray:
    return (
        dirlp.predict(train, "stack", per_source=_K, threads=THREADS, backend="cpu")["target"]
        .to_numpy()
        .reshape(-1, _K)
    )


def _measures(best: np.ndarray, test: sp.csr_matrix) -> tuple[float, float]:
    """recall@20 and ndcg@20."""
    counts = np.diff(test.indptr)
    hits = (
        np.asarray(test[np.repeat(np.arange(len(best)), _K), best.ravel()].reshape(-1, _K))[counts > 0]
        * (best >= 0)[counts > 0]
    )
    counts, gains = counts[counts > 0], 1 / np.log2(np.arange(_K) + 2)
    return float((hits.sum(axis=1) / counts).mean()), float(
        (hits @ gains / gains.cumsum()[np.minimum(counts, _K) - 1]).mean()
    )


def two_sided() -> None:
    models: dict[str, Any] = {
        "stack": _stack,
        "ALS": partial(rivals.als, threads=THREADS, top=_K),
        "item-item cosine": partial(rivals.cosine, threads=THREADS, top=_K),
    }
    for name, least in _TARGETS.items():
        paths = [
            Path(os.environ.get("DIRLP_NETWORKS", "."), "two-sided", f"{name}-{part}.csv.gz")
            for part in ("train", "test")
        ]
        if not paths[0].exists():
            continue
        ends = [pd.read_csv(path).to_numpy().T for path in paths]
        train, test = (
            sp.csr_matrix((np.ones(each.shape[1], np.float32), each), np.hstack(ends).max(axis=1) + 1) for each in ends
        )
        _stack(train[:300])  # compiles
        rows = [
            (model, seconds, *_measures(best, test))
            for model, run in models.items()
            for seconds, best in [once(partial(run, train))]
        ]
        table(name, ["model", "seconds", "recall@20", "ndcg@20"], rows)
        target("recall@20", rows[0][2], least=least[0])
        target("ndcg@20", rows[0][3], least=least[1])
        if name == "gowalla":
            target("time, against ALS", rows[0][1] / rows[1][1], most=5)
