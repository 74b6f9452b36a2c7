"""Whatever a file holds, the readers give sound arrays or one of our own errors."""

import os
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from volspec.data import ExternalSource, make_proxy
from volspec.data.external_forecasts import read_external
from volspec.data.parsing.numbers import parse_numbers
from volspec.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
many = settings(
    max_examples=int(os.environ.get("VOLSPEC_FUZZ", "100")),
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)

ODD_CELLS = st.sampled_from(
    [
        *["", ".", "0", "-1", "1e308", "1e-320", "1e999", "nan", "inf", "1,5", "1.234", "5%", "²"],
        *[
            '"',
            "\n",
            "\0",
            ";",
            "\t",
            "date",
            "close",
            "return",
            "bid",
            "ticker",
            "time",
            "horizon",
        ],
        *["2021-03-02", "2021-03-02 25:61", "9999-12-31", "0001-01-01", "01/02/03", "20210302"],
        *["12:00", "2021-03-02T10:00:00+99:99", "1614556800", "9" * 30, "2021-03-02T10:00Z"],
    ]
) | st.text(max_size=6)
HEADERS = st.sampled_from(
    [
        "date,open,high,low,close",
        "time,bid,ask,size,x",
        "date,ticker,return,high,low",
        "date,A,B,C,D",
        "date,horizon,variance,y,z",
        "",
    ]
)


@st.composite
def damaged_tables(draw):
    header = draw(HEADERS).split(",")
    step = draw(st.sampled_from(["1D", "5h"]))
    spelling = draw(st.sampled_from(["%F %T", "%d/%m/%Y %H:%M", "%Y%m%d", "%s"]))
    rows = [header]
    for i, timestamp in enumerate(
        pd.date_range("2021-03-01", periods=draw(st.integers(0, 40)), freq=step)
    ):
        level = 10 + (i * 7 % 5) / 10
        second = {"ticker": "AB"[i % 2], "horizon": 1}.get((header[1:2] and header[1]) or "", level)
        rows.append(
            [timestamp.strftime(spelling), *map(str, [second, level + 0.5, level - 0.5, level])]
        )
    for row, column, cell in draw(
        st.lists(st.tuples(st.integers(0), st.integers(0), ODD_CELLS), max_size=4)
    ):
        cells = rows[row % len(rows)]
        cells[column % len(cells)] = cell
    return "\n".join(map(draw(st.sampled_from(",;\t ")).join, rows))


def assert_sound(datasets):
    for dataset in datasets:
        assert np.isfinite(dataset.returns).all()
        assert (np.diff(dataset.dates) > np.timedelta64(0)).all()
        assert 0 < dataset.first_scored < len(dataset.returns)
        for proxy in dataset.proxies.values():
            assert not ((proxy.scaled < 0) | np.isinf(proxy.scaled)).any()


PROXY_CHOICES = [
    [],
    [make_proxy("garman_klass", overnight=True)],
    [
        make_proxy("rv", sampling="spline"),
        make_proxy("rv", "f", sampling="fourier", overnight=True),
    ],
]


@many
@given(damaged_tables(), st.sampled_from(PROXY_CHOICES))
def test_damaged_tables(load, text, proxies):
    with suppress(InputError):
        assert_sound(load(text.encode(errors="replace"), proxies))


@many
@given(
    st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"1,2\n"]), st.binary()
)
def test_arbitrary_bytes(load, start, rest):
    with suppress(InputError):
        assert_sound(load(start + rest))


@many
@given(damaged_tables())
def test_damaged_forecasts(bars, load, save, text):
    (dataset,) = load(bars.set_index("d")["c"][:12])
    source = ExternalSource(
        name="x", path=save(text.encode(errors="replace")), unit="variance_percent"
    )
    with suppress(InputError):
        variance = read_external(source, dataset, [1]).variance
        assert (variance[dataset.first_scored - 1 : -1] > 0).all()


@given(
    st.integers(-(10**12), 10**12),
    st.sampled_from([(",", "."), (".", ","), ("\u00a0", ","), ("'", "."), ("", ",")]),
    st.sampled_from(["{}", "${}", "{} €", "{} kr"]),
)
def test_numbers_round_trip(cents, marks, dress):
    text = f"{cents / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
    values, unread = parse_numbers(pd.Series([dress.format(text)]), marks[1])
    assert (values[0], unread[0]) == (cents / 100, False)
