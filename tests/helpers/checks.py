"""Comparing a ranking with the reference, where scores closer than the tolerance may swap places."""

import os

import numpy as np
import pytest

import cpu_reference

TOLERANCE = 1e-9


def needs(available, what):
    """Skip on a laptop that lacks something; in CI, fail."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def candidate_scores(adjacency, method, horizon=2, sources=None):
    """Reference scores with the links zeroed. Rows of other sources are zero."""
    rows = np.arange(adjacency.shape[0]) if sources is None else np.asarray(sources)
    scores = np.zeros(adjacency.shape)
    scores[rows] = cpu_reference.scores(adjacency, method, horizon, rows) * (adjacency[rows].toarray() == 0)
    return scores


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=TOLERANCE)


def _assert_true_scores(result, expected):
    assert list(result.columns) == ["source", "target", "score"]
    assert not result.duplicated(["source", "target"]).any()
    assert (result.score > 0).all()
    assert_close(result.score, expected[result.source, result.target])


def assert_top(result, expected, top):
    _assert_true_scores(result, expected)
    assert_close(result.score, np.sort(expected[expected > 0])[::-1][:top])
    assert (np.lexsort((result.target, result.source, -result.score)) == np.arange(len(result))).all()


def assert_per_source(result, expected, quota):
    _assert_true_scores(result, expected)
    best = -np.sort(-expected, axis=1)[:, :quota]
    assert_close(result.score, best[best > 0])
    assert (np.lexsort((result.target, -result.score, result.source)) == np.arange(len(result))).all()


def _cells(frame):
    return [[cell.tolist() if isinstance(cell, np.ndarray) else cell for cell in row] for row in frame.values.tolist()]


def assert_same(first, second):
    """To the bit."""
    assert list(first.columns) == list(second.columns)
    assert _cells(first) == _cells(second)


def links_of(graph):
    """A graph's links as a set of label pairs."""
    return {(graph.labels[i], graph.labels[j]) for i, j in zip(graph.out.owners(), graph.out.nodes, strict=True)}
