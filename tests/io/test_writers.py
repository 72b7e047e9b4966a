"""Text formats give back every label, whatever is in it, and quote only what needs it."""

import csv
import io
import json

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dirlp_gpu.io.output import writers
from dirlp_gpu.support import arrow

TEXTS = st.text(st.sampled_from('ab,\t"\\\n\r #%[]\x01\x1f\x7f\u00a0à\u2028😀'), max_size=4)
NUMBERS = st.integers(-(2**63), 2**63 - 1)


@st.composite
def results(draw):
    """A slice, so that no buffer starts at its first row."""
    labels, kind = draw(st.sampled_from([(TEXTS, pa.large_string()), (NUMBERS, pa.int64())]))
    rows = draw(st.lists(st.tuples(labels, st.floats(0, 1e30), st.lists(labels, max_size=3)), min_size=1, max_size=8))
    schema = pa.schema({"source": kind, "score": pa.float64(), "via": pa.large_list(kind)})
    return pa.table([list(column) for column in zip(*rows, strict=True)], schema=schema).slice(1)


def written(suffix, table):
    file = io.BytesIO()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writers, "_LINES_AT_ONCE", 3)
        writers.WRITERS[suffix](file, [table])
    return file.getvalue().decode()


@pytest.mark.parametrize(("suffix", "delimiter"), [(".csv", ","), (".tsv", "\t")])
@given(results())
def test_delimited_text_reads_back(suffix, delimiter, table):
    header, *rows = csv.reader(io.StringIO(written(suffix, table), newline=""), delimiter=delimiter, strict=True)
    assert header == table.column_names
    assert [(source, float(score), via) for source, score, via in rows] == [
        (str(row["source"]), row["score"], json.dumps(row["via"], ensure_ascii=False)) for row in table.to_pylist()
    ]


@given(results())
def test_json_lines_read_back(table):
    assert [json.loads(line) for line in written(".jsonl", table).split("\n")[:-1]] == table.to_pylist()


@pytest.mark.parametrize("label", ["#a", "%a", " a", "a ", "\u00a0a", "a\u00a0", "a\f", "a,b"])
def test_a_label_is_quoted_where_a_reader_would_split_trim_or_skip_it(label):
    others = ["a#", "a b", "à", "a\tb"]
    table = pa.table({"source": pa.array([*others, label], pa.large_string())})
    assert written(".csv", table).split("\n") == ["source", *others, f'"{label}"', ""]


def test_a_list_is_quoted_only_where_it_holds_the_delimiter():
    table = pa.table({"via": pa.array([[], [1], [1, 2]], pa.large_list(pa.int64()))})
    assert written(".csv", table) == 'via\n[]\n[1]\n"[1, 2]"\n'
    assert written(".tsv", table) == "via\n[]\n[1]\n[1, 2]\n"


@pytest.mark.parametrize("suffix", [".csv", ".jsonl", ".parquet"])
def test_a_column_of_few_kinds_has_the_same_bytes_however_it_is_cut(monkeypatch, suffix):
    monkeypatch.setattr(writers, "_ROW_GROUP", 4)
    codes, files = np.array([2, 2, 0, 1, 1, 1, 1, 1, 0, 2]), (io.BytesIO(), io.BytesIO())
    for file, cuts in zip(files, ([], [1, 1, 7]), strict=True):
        tables = [pa.table({"kind": arrow.from_codes(piece, ["a", "b,c", "d"])}) for piece in np.split(codes, cuts)]
        writers.WRITERS[suffix](file, tables)
    assert files[0].getvalue() == files[1].getvalue()
