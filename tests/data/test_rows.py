"""Footers, and rows whose cells could land in the wrong column."""

import io

import pandas as pd
import pytest

from volspec import InputError

DISCLAIMER = "NOTICE\n\n" + "Past results, as of 2021-05-01, say nothing; see page 2.\n" * 40


def lines(bars, mark):
    rows = [f"{bar.d:%F},{bar.o},{bar.c},{bar.v}" for bar in bars.itertuples()]
    return [line.replace(",", mark) for line in ("date,open,close,volume", *rows)]


@pytest.mark.parametrize("mark", ",;\t")
def test_a_long_quoted_disclaimer(mark, bars, load, check):
    table = "\n".join(lines(bars, mark))
    check(load(f'{table}\n\n"{DISCLAIMER}"\n'))
    check(load(f'"{DISCLAIMER}"\n{table}\n'))


def test_a_long_disclaimer_in_a_workbook(bars, load, check):
    buffer = io.BytesIO()
    frame = pd.DataFrame(
        {"Date": [*bars["d"], None, DISCLAIMER], "Close": [*bars["c"], None, None]}
    )
    frame.to_excel(buffer, index=False)
    check(load(buffer.getvalue()))


@pytest.mark.parametrize("line", [2, 20])
@pytest.mark.parametrize(
    ("usual", "other", "name"),
    [("\t", "   ", "spaces"), (",", ";", "semicolons"), (";", ",", "commas"), (",", "\t", "tabs")],
)
@pytest.mark.parametrize("count", [1, 3])
def test_a_row_with_another_separator(count, usual, other, name, line, bars, load):
    rows = lines(bars, usual)
    rows[line - 1] = rows[line - 1].replace(usual, other, count)
    with pytest.raises(InputError, match=f":{line}: This row has {name} as a separator"):
        load("\n".join(rows))


def test_a_last_row_with_another_separator_is_no_footer(bars, load, check):
    check(load("\n".join([*lines(bars, "\t")[:-1], lines(bars, "  ")[-1]])))
    with pytest.raises(InputError, match=":41: This row has semicolons"):
        load("\n".join([*lines(bars, ",")[:-1], lines(bars, ";")[-1]]))


@pytest.mark.parametrize("dash", ["-", ""])
def test_spaces_for_one_tab_and_two_tabs_for_another(dash, bars, load):
    rows = [row.replace("-", dash) for row in lines(bars, "\t")]
    rows[9] = rows[9].replace("\t", "    ", 1).replace("\t", "\t\t", 1)
    with pytest.raises(InputError, match=":10: This row has spaces"):
        load("\n".join(rows))


def test_a_header_with_another_separator(bars, load, check):
    check(load("\n".join([lines(bars, " ")[0], *lines(bars, "\t")[1:]])))


def test_a_row_with_too_few_cells(bars, load, check):
    rows = lines(bars, " ")
    day, _, *rest = rows[9].split()
    with pytest.raises(InputError, match=r":10: The row has 3 cells.*NA"):
        load("\n".join([*rows[:9], " ".join([day, *rest]), *rows[10:]]))
    check(load("\n".join([*rows[:9], " ".join([day, "NA", *rest]), *rows[10:]])))
    rows = lines(bars, ",")
    rows[9] = rows[9].rpartition(",")[0]
    assert any("too few cells" in note for note in check(load("\n".join(rows))).notes)
