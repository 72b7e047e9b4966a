"""The examples in the README and the docs run."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dirlp_gpu.methods.stack import rounds
from tests.helpers import cli
from tests.helpers.graphs import communities, papers, timed, world
from tests.helpers.places import ROOT

PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if re.search(r"^(import )?dirlp", page.read_text(), re.M)
]
NEEDS_MORE = ("--scheduler", "s3://", "$SLURM")  # see the tests in jobs/


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, small_forests):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rounds, "_POSITIVES", 30)
    names = np.array(["ann", "bo", "cy", *(f"user{number}" for number in range(45))])
    sources, targets = communities(4, 12, seed=0).nonzero()
    links = pd.DataFrame({"source": names[sources], "target": names[targets], "weight": 1})
    tables = dict.fromkeys(["follows", "a", "b"], links) | {"2025": links.drop(links.index[::9]), "2026": links[::9]}
    tables |= {"pairs": links[:5], "blocked": links[:5], "mail": timed(60, 900).rename(columns={"time": "sent"})}
    tables["non-links"] = pd.DataFrame({"source": names[:12], "target": names[-12:]})
    tables["numbers"] = pd.DataFrame({"source": [-1, 3], "target": [3, 7]})
    tables |= {"today": pd.DataFrame({"source": ["xia"], "target": ["bo"], "weight": 1}), "unfollows": links[5:7]}
    ratings = pd.DataFrame({"user": sources, "item": targets, "rating": 2 + (sources + targets) % 4})
    tables |= {"ratings": ratings, "new-ratings": ratings[:9].assign(user=99)}
    cites, described = papers()
    described = described[["paper", "words", "venue", "year"]]
    tables |= {"cites": cites, "papers": described[:-3], "new-papers": described[-3:]}
    songs = pd.DataFrame(
        {"song": [f"song {n}" for n in range(50)], "title": [f"tune {n // 12} no{n}" for n in range(50)]}
    )
    tables["plays"] = pd.DataFrame({"user": names[sources], "song": songs["song"].to_numpy()[targets]})
    tables |= {"songs": songs[:48], "new-songs": songs[48:], "wiki": links[["source", "target"]]}
    tables["mentions"] = pd.concat([tables["wiki"][::2], tables["non-links"]]).assign(mentions=2)
    facts = world()
    tables |= {"facts": facts.drop(facts.index[::20]), "valid": facts[::40], "test": facts[20::40]}
    tables["queries"] = tables["test"].assign(target=None)
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    for name in ("calls", "big"):
        links.to_parquet(f"{name}.parquet")
    for name in ("active", "active-users", "orphans"):
        Path(f"{name}.txt").write_text("ann\nbo\n")
    for name, label in {"newcomers": "zoe", "banned": "cy", "closed": "user44", "withdrawn": "song 3"}.items():
        Path(f"{name}.txt").write_text(f"{label}\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page):
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.S):
        if language == "python":
            exec(code, {})
        for line in re.findall(r"^(?:CUDA_VISIBLE_DEVICES=\d )?dirlp (.*)", code, re.M) if language == "sh" else ():
            if not any(each in line for each in NEEDS_MORE):
                ran = cli.dirlp(*shlex.split(line.split(" | ")[0], comments=True))
                assert ran.code == 0, (line, ran.err)


def test_what_the_docs_show_is_what_is_printed(monkeypatch):
    monkeypatch.undo()
    monkeypatch.setenv("COLUMNS", "120")
    sessions = [each for page in PAGES for each in re.findall(r"```console\n(.*?)```", page.read_text(), re.S)]
    shown = [each for session in sessions for each in re.findall(r"^\$ dirlp (.*)\n((?:[^$].*\n|\n)*)", session, re.M)]
    assert shown
    for line, output in shown:
        assert cli.dirlp(*shlex.split(line), terminal=True).out == output, line


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        linked = page.parent / path if path else page
        assert linked.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], path
