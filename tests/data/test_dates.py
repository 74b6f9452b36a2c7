"""Dates that are numbers, that lie in several columns, or that name a month, quarter or week."""

import numpy as np
import pandas as pd
import pytest
import yaml

from volspec import InputError
from volspec.data.messages import Ambiguity


def text(header, cells, bars, mark=","):
    rows = (f"{cell}{mark}{close}\n" for cell, close in zip(cells, bars["c"], strict=True))
    return header + "".join(rows)


def assert_dates(datasets, days):
    (dataset,) = datasets
    np.testing.assert_array_equal(dataset.dates, days.to_numpy("datetime64[D]")[1:])


@pytest.mark.parametrize("header", ["time,close\n", ""])
@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
@pytest.mark.parametrize("start", ["1962-01-02", "1969-12-08", "1972-01-03", "1973-02-12"])
def test_unix_time_near_1970(start, per_second, header, bars, load):
    days = pd.bdate_range(start, periods=40)
    cells = [(int(day.timestamp()) + 52_200) * per_second for day in days]
    assert_dates(load(text(header, cells, bars)), days)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("year mon day rate\n", "%Y %m %d"),
        ("yr,mo,dy,p\n", "%y,%m,%d"),
        ("dd,mm,yyyy,p\n", "%d,%m,%Y"),
        ("y,m,d,p\n", "%Y,%b,%d"),
        ("Jahr,Monat,Tag,Kurs\n", "%Y.0,%m.0,%d.0"),
        ("年,月,日,收盘\n", "%Y,%m,%d"),
        ("év,hónap,nap,ár\n", "%Y,%m,%d"),
        ("", "%Y %m %d"),
        ("", "%m,%d,%Y"),
    ],
)
def test_a_date_in_three_columns(header, row, bars, load, check):
    check(load(text(header, bars["d"].dt.strftime(row), bars, " " if " " in row else ",")))


MONTHS = pd.date_range("1990-01-01", periods=40, freq="ME")
QUARTERS = pd.date_range("1990-01-01", periods=40, freq="QE")
WEEKS = pd.date_range("2020-09-01", periods=40, freq="W-FRI")
PERIODS = {
    **dict.fromkeys(
        [
            *("{d:%Y%m}", "{d:%Y-%m}", "{d:%Y/%m}", "{d:%YM%m}", "{d.year}m{d.month}", "{d:%Y:%m}"),
            *("{d:%b %Y}", "{d:%b-%y}", "{d:%m/%Y}", "{d:%Y.%m}", "{shiller}", "{d:%Y %B}"),
            *("{d.year}.{d.month}", "{fraction:.3f}", "{d.year}年{d.month}月"),
        ],
        MONTHS,
    ),
    **dict.fromkeys(
        ["{d.year}Q{q}", "{d.year}-Q{q}", "Q{q} {d.year}", "{d.year}:{q}", "{d.year}.{q}"], QUARTERS
    ),
    "{d:%G-W%V}": WEEKS,
}


@pytest.mark.parametrize("header", ["Date,Close\n", "Index level\nBase,100\n\nwhen,p\n", ""])
@pytest.mark.parametrize("form", PERIODS)
def test_periods(form, header, bars, load):
    cells = [
        form.format(
            d=d, q=d.quarter, shiller=float(f"{d:%Y.%m}"), fraction=d.year + (d.month - 1) / 12
        )
        for d in PERIODS[form]
    ]
    assert_dates(load(text(header, cells, bars)), PERIODS[form])


def test_periods_in_two_columns_in_a_stated_format_and_in_pandas(bars, load):
    for header in ("year,month,p\n", ""):
        assert_dates(load(text(header, MONTHS.strftime("%Y,%m"), bars)), MONTHS)
    counted = text("year,month,n,close\n", MONTHS.strftime("%Y,%m,21"), bars)
    assert_dates(load(counted), MONTHS)
    cells = [f"{day.year},{day.quarter}" for day in QUARTERS]
    assert_dates(load(text("year,qtr,p\n", cells, bars)), QUARTERS)
    first_days = MONTHS.to_period().to_timestamp()
    stated = text("date,p\n", MONTHS.strftime("%m%Y"), bars)
    assert_dates(load(stated, date_format="%m%Y"), first_days)
    assert_dates(load(bars["c"].set_axis(MONTHS.to_period())), first_days)


def test_a_month_beside_days_is_not_the_date(bars, load, check):
    cells = [f"{day:%Y-%m},{day.year},{day.month},{day.timestamp():.0f}" for day in bars["d"]]
    check(load(text("contract,year,month,time,close\n", cells, bars)))


@pytest.mark.parametrize("mark", [",", "  "])
def test_annual_factors_below_monthly_ones(mark, bars, load):
    returns = bars.assign(c=(100 * bars["r"].fillna(0.01)).round(2))
    header = f"{mark}Mom{mark}RF\n"
    table = text(header, MONTHS.strftime("%Y%m"), returns, mark).replace("\n1", f"{mark}0.1\n1")
    table = table.replace(f"RF{mark}0.1", "RF").removesuffix("\n") + f"{mark}0.1\n"
    annual = "".join(f"  {year}{mark}12.5{mark}3.1\n" for year in (1990, 1991, 1992))
    title = " Annual Factors: January-December"
    content = f"Made with the 202312 data.\n\n{table}\n{title}\n{header}{annual}"
    (dataset,) = load(content, columns={"return": "Mom"}, returns="log_percent")
    np.testing.assert_allclose(dataset.returns, returns["c"])
    assert dataset.dates[-1] == MONTHS[-1]
    assert any("second table" in note and "line 45" in note for note in dataset.notes)


def test_faulty_months_are_refused_with_their_line(bars, load):
    content = text("date,close\n", MONTHS.strftime("%Y-%m"), bars).replace("1990-05", "1990-15")
    with pytest.raises(InputError, match=":6: Cannot read '1990-15'"):
        load(content)
    old = pd.date_range(f"{pd.Timestamp.now().year - 100}", periods=40, freq="ME")
    with pytest.raises(InputError, match="four digits"):
        load(text("date,close\n", old.strftime("%b-%y"), bars))


@pytest.mark.parametrize("header", ["date,close\n", ""])
def test_matlab_days_in_text(header, bars, load, check):
    check(load(text(header, [f"{day.toordinal() + 366:.7e}" for day in bars["d"]], bars)))


@pytest.mark.parametrize(
    "write",
    [
        lambda day: day.toordinal(),
        lambda day: (day - pd.Timestamp("1960-01-01")).days,
        lambda day: (day - pd.Timestamp("1970-01-01")).days,
        lambda day: f"{day:%y%m%d}",
    ],
)
def test_other_numbers_are_asked_about(write, bars, load, check):
    content = text("date,close\n", map(write, bars["d"]), bars)
    with pytest.raises(Ambiguity) as caught:
        load(content)
    check(load(content, **yaml.safe_load(caught.value.settings[0])))


@pytest.mark.parametrize("cells", [range(901, 941), np.linspace(1991.5, 1991.65, 40), [""] * 40])
def test_a_column_named_as_a_date_is_never_ignored(cells, bars, load):
    content = text("time,close\n", cells, bars)
    with pytest.raises(InputError, match="date"):
        load(content)
    assert len(load(content, date_format="none")[0].returns) == 39


def test_a_column_that_only_counts_the_rows_is_no_date(bars, load):
    (dataset,) = load(text("day,close\n", range(1, 41), bars))
    assert len(dataset.returns) == 39 and "no dates" in dataset.notes[0]


def test_numbered_weeks_are_not_taken_for_months_or_ignored(bars, load):
    with pytest.raises(InputError, match="which date"):
        load(text("week,close\n", range(201901, 201941), bars))
