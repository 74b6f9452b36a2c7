import csv
import io
import json
from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from volspec.report.export import export_frame, to_csv, to_json, to_latex, to_markdown

TEXT = st.text(st.sampled_from("ab _*`[]()<>|&~$#!\\=+-@\"',;:/\n\r\t"), max_size=12)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_csv_and_json_keep_every_digit(value):
    assert float(to_csv(["x"], [[value]]).split()[1]) == value
    assert json.loads(to_json(["x"], [[value]])) == [{"x": value}]


@given(TEXT)
def test_no_csv_text_starts_a_formula(text):
    cells = list(csv.reader(io.StringIO(to_csv([text, "n"], [[text, -1]]), newline="")))
    (head, _), (cell, number) = cells
    assert head == cell
    assert cell in (text, f"'{text}")
    assert not cell.lstrip().startswith(tuple("=+-@"))
    assert number == "-1"


@given(TEXT)
def test_markdown_renders_text_as_itself(text):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    tokens = parser.parse(to_markdown(["name", "n"], [[text, 1]]))
    _, _, cell, number = (token.children for token in tokens if token.type == "inline")
    assert {part.type for part in cell} <= {"text"}
    assert "".join(part.content for part in cell) == " ".join(text.split())
    assert number[0].content == "1"


def test_latex():
    rows = [[r"[a]\input{x} 5% $_&", -0.5], [None, 1.234567e-9]]
    assert to_latex(["model", "p_value"], rows).splitlines() == [
        r"\begin{tabular}{lr}",
        r"\hline",
        r"model & p\_value \\",
        r"\hline",
        r"{[}a{]}\textbackslash{}input\{x\} 5\% \$\_\& & $-0.5$ \\",
        r" & $1.23457 \times 10^{-9}$ \\",
        r"\hline",
        r"\end{tabular}",
    ]


def test_json_is_strict_and_loses_no_column():
    text = to_json(["a", "a", "a_2", "b"], [[float("nan"), date(2020, 1, 2), True, [1.5]]])
    assert json.loads(text) == [{"a": None, "a_3": "2020-01-02", "a_2": True, "b": [1.5]}]


@pytest.mark.parametrize(
    ("format", "expected"),
    [("csv", "day,n,name\n2020-01-02,1.0,'=x\n,,\n"), ("json", '[{"day": "2020-01-02", "n": 1.0')],
)
def test_a_frame_has_plain_dates_and_empty_gaps(format, expected):
    columns = {"day": pd.to_datetime(["2020-01-02", None]), "n": [1, None], "name": ["=x", None]}
    assert export_frame(pd.DataFrame(columns), format).startswith(expected)
