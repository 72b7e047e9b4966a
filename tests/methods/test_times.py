"""Reading times, cutting by them, and `stack` with them."""

import csv
import os
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dirlp_gpu as dirlp
from dirlp_gpu.graph.holdout import time_split
from tests.helpers import cli
from tests.helpers.checks import assert_same, links_of
from tests.helpers.graphs import timed

ROWS = timed(120, 3000)
FIRST, SECOND = datetime(2024, 1, 31, tzinfo=UTC).timestamp(), datetime(2024, 2, 1, 13, 5, tzinfo=UTC).timestamp()


def read(rows):
    return dirlp.read_graph(rows, time_column="time")


def file_of(write, *times):
    return write("source,target,time\n" + "".join(f'n{row},n{row + 1},"{time}"\n' for row, time in enumerate(times)))


@pytest.mark.parametrize(
    "times",
    [
        (int(FIRST), SECOND),
        ("2024-01-31", "2024-02-01 13:05"),
        ("2024-01-31T00:00:00Z", "2024-02-01T14:05:00+01:00"),
        ("2024-01-31", "2024-02-01T08:05:00.000-0500"),
        ("2024/1/31", "2024/02/01 13:05:00 UTC"),
        ("31.01.2024", "01.02.2024 13:05"),
        ("1/31/2024 12:00 AM", "2/1/2024 1:05 PM"),
        ("Jan 31st, 2024", "Thu, 01 Feb 2024 13:05:00 GMT"),
        ("31-Jan-2024", "Thu Feb 01 13:05:00 +0000 2024"),
    ],
)
def test_spellings(write, times):
    assert read(file_of(write, *times)).activity.times.tolist() == [FIRST, SECOND]


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (("2024-01-31", ""), "line 3: the time is missing"),
        ((5, "NaN"), "line 3: the time is missing"),
        (("01/02/2024", "03/04/2024"), "line 2: in '01/02/2024' the day or the month may come first"),
        (("13/02/2024", "03/14/2024"), "line 3: '13/02/2024' has the day first"),
        (("2024-01-31", "2024-02-30"), "line 3: the time '2024-02-30' is no date"),
        (("01/31/2024", "02/30/2024"), "line 3: there is no date"),
        (("31/01/24", "01/02/24"), "line 2: the time '31/01/24' is no date, or lacks a year of four digits"),
        ((5, "soon"), "line 3: the time 'soon' is no number"),
    ],
)
def test_refused_times(write, times, words):
    cli.dirlp("info", file_of(write, *times), "--time-column", 3).assert_refused(words)


def test_typed_columns_and_attributes(tmp_path):
    moments = pd.to_datetime([FIRST, SECOND], unit="s", utc=True)
    frame = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "time": moments.tz_convert("Asia/Tokyo")})
    network = nx.from_pandas_edgelist(frame, edge_attr="time", create_using=nx.DiGraph)
    frame.to_parquet(tmp_path / "links.parquet")
    nx.write_graphml(
        nx.from_pandas_edgelist(frame.astype(str), edge_attr="time", create_using=nx.DiGraph),
        tmp_path / "links.graphml",
    )
    for given in (frame, network, tmp_path / "links.parquet", tmp_path / "links.graphml"):
        assert read(given).activity.times.tolist() == [FIRST, SECOND]
    assert read(frame.assign(time=[date(2024, 1, 31)] * 2)).activity.times.tolist() == [FIRST] * 2
    with pytest.raises(dirlp.InputError, match="row 2: the time is missing"):
        read(frame.assign(time=[moments[0], pd.NaT]))
    with pytest.raises(dirlp.InputError, match="to take times from"):
        read(np.eye(5, k=1))


def test_a_cut_follows_its_definition():
    links = ROWS[ROWS.source != ROWS.target].groupby(["source", "target"]).time.min().sort_values()
    for trial in range(3):
        cut, end = (np.r_[links, np.inf][len(links) * (9 - trial + more) // 10] for more in (0, 1))
        past = ROWS[(ROWS.time < cut) & (ROWS.source != ROWS.target)]
        later = links[(links >= cut) & (links < end)].reset_index()[["source", "target"]]
        by_time = dirlp.evaluate(read(ROWS), "alg2,dpat", split="time", trials=3, per_trial=True)
        assert (
            by_time[by_time.trial == trial].value.tolist()
            == dirlp.evaluate(past, "alg2,dpat", test=later)["mean"].tolist()
        )
    assert set(dirlp.evaluate(read(ROWS), split="time").trials) == {1}


@pytest.mark.skipif(not os.environ.get("DIRLP_NETWORKS"), reason="needs DIRLP_NETWORKS")
def test_cuts_of_real_networks_have_the_known_sizes():
    from benchmarks.accuracy import timed_networks

    with Path(os.environ["DIRLP_NETWORKS"], "future.tsv").open() as file:
        expected = {row["network"]: int(row["test_links"]) for row in csv.DictReader(file, delimiter="\t")}
    assert {name: len(time_split(graph, 0.9, 1).sources) for name, graph in timed_networks().items()} == expected


@cache
def predictor():
    return dirlp.fit(time_split(read(ROWS), 0.9, 1).train, "stack")


def test_later_rows_their_order_and_the_unit_change_no_score():
    cut = predictor().fitted.graph.activity.times[-1]
    other = ROWS.assign(target=ROWS.target.where(ROWS.time <= cut, ROWS.target[::-1].to_numpy()))
    other = other.assign(time=pd.to_datetime(other.time, unit="s")).sample(frac=1, random_state=0)
    graph = read(other)
    share = (graph.activity.times[graph.activity.first_rows()] <= cut).mean()
    train = time_split(graph, share, 1).train
    assert links_of(graph) != links_of(read(ROWS)) and links_of(train) == links_of(predictor().fitted.graph)
    assert_same(dirlp.predict(read(ROWS[ROWS.time <= cut].assign(time=ROWS.time / 7)), "stack"), predictor().predict())
    assert_same(dirlp.predict(train, "stack"), predictor().predict())


def test_times_help_and_are_kept(tmp_path):
    train, *later = time_split(read(ROWS), 0.9, 1)
    best = predictor().predict(top=len(later[0]))
    precision = len(set(zip(best.source, best.target, strict=True)) & set(zip(*later, strict=True))) / len(best)
    assert precision > 1.5 * dirlp.evaluate(read(ROWS), "formulas", split="time", metrics="tpr")["mean"].max()

    predictor().save(tmp_path / "next.dirlp")
    assert_same(dirlp.load(tmp_path / "next.dirlp").predict(top=len(best)), best)
    terms = predictor().explain(best.source[0], best.target[0]).set_index("term").value
    assert float(terms["source_last_active"]) in train.activity.times[-300:]
    one_way = train.out.matrix() > train.into.matrix()
    source, target = (int(end[0]) for end in one_way.nonzero())
    link = np.searchsorted(train.link_keys, source << 32 | target)
    assert predictor().explain(source, target).set_index("term").value["reverse_last_active"] == "never"
    answered = predictor().explain(target, source).set_index("term").value["reverse_last_active"]
    assert float(answered) == pytest.approx(train.activity.times[train.activity.links == link].max(), rel=0.01)
    predictor().predict(work_dir=tmp_path / "job")
    with pytest.raises(dirlp.InputError, match="other time_column"):
        dirlp.predict(replace(train, activity=None), "stack", work_dir=tmp_path / "job")


def test_notices_and_too_few_times(tmp_path):
    ROWS.to_csv(path := tmp_path / "mail.csv", index=False)
    assert "--time-column time --split time" in cli.dirlp("evaluate", path, "--trials", 1).err
    assert "--time-column" not in cli.dirlp("predict", path).err
    cli.dirlp("evaluate", path, "--split", "time").assert_refused("needs the links' times", "such as time")
    ROWS.assign(time=2024).to_csv(path, index=False)
    cli.dirlp("predict", path, "--method", "stack", "--time-column", 3).assert_refused("1 distinct time")
    cli.dirlp("evaluate", path, "--split", "time", "--time-column", 3).assert_refused("times are too few")
