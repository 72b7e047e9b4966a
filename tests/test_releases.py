"""What commit 9003a81 stored still opens. The files are never written again."""

import shutil

import pytest
from pyarrow import csv

import dirlp_gpu as dirlp
from tests.helpers.checks import assert_same
from tests.helpers.places import FIXTURES

STORED = FIXTURES / "9003a81"


def then(name):
    return csv.read_csv(STORED / f"{name}.csv").to_pandas()


def test_a_saved_formula_gives_the_same_bytes():
    assert_same(dirlp.load(STORED / "alg2r.dirlp").predict(top=20), then("alg2r"))


@pytest.mark.parametrize("name", ["stack", "stack-times"])
def test_saved_trees_are_kept(name, caplog):
    """That release's scores followed the processor, by up to 0.02."""
    now = dirlp.load(STORED / f"{name}.dirlp").score(then(name))["stack"]
    assert (now - then(name).score).abs().max() < 0.02 and "fitted again" not in caplog.text


def test_trees_that_knew_no_sides_are_fitted_again(caplog):
    found = dirlp.load(STORED / "stack-plays.dirlp").predict(per_source=1)
    assert found.source.str.startswith("u").all() and found.target.str.startswith("i").all()
    assert "fitted again" in caplog.text


@pytest.mark.parametrize("name", ["work-stack", "work-alg2", "work-plays"])
def test_a_finished_folder_gives_the_same_bytes(name):
    assert_same(dirlp.merge(STORED / name), then(name))


@pytest.mark.parametrize("name", ["work-stack", "work-alg2", "work-plays"])
def test_an_unfinished_folder_is_finished(name, tmp_path):
    job = {
        "work-stack": {"graph": STORED / "stack.dirlp", "per_source": 2},
        "work-alg2": {
            "graph": FIXTURES / "follows.csv",
            "top": 15,
            "targets": dirlp.predict(FIXTURES / "follows.csv").target.unique()[:9],
        },
        "work-plays": {
            "graph": dirlp.read_graph(STORED / "plays.csv", header=False),
            "method": "dpat",
            "per_source": 2,
        },
    }[name]
    folder = shutil.copytree(STORED / name, tmp_path / "job")
    (folder / "parts" / "000000.parquet").unlink()
    assert_same(dirlp.predict(**job, work_dir=folder), dirlp.predict(**job))
