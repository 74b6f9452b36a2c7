"""The same made-up prices in each format that is not text, and the formats that are refused."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import re
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
import yaml

from volspec import InputError, limits
from volspec.data.messages import Ambiguity


@pytest.fixture
def frame(bars):
    return pd.DataFrame({"date": bars["d"], "open": bars["o"], "close": bars["c"]})


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def rows(frame, row):
    return [row(f"{d:%F}", int(d.timestamp()), o, c) for d, o, c in frame.itertuples(index=False)]


JSON = {
    "alpha vantage": lambda f: {
        "Meta Data": {"1. Information": "Daily", "3. Last Refreshed": "2021-04-23"},
        "Time Series (Daily)": dict(rows(f, lambda d, s, o, c: (d, {"4. close": str(c)}))),
    },
    "fred": lambda f: {
        "count": 40,
        "observations": rows(
            f, lambda d, s, o, c: {"realtime_start": "2024-01-01", "date": d, "value": str(c)}
        ),
    },
    "tiingo": lambda f: rows(
        f, lambda d, s, o, c: {"date": f"{d}T00:00:00.000Z", "close": o, "adjClose": c}
    ),
    "polygon": lambda f: {
        "ticker": "X",
        "results": rows(
            f, lambda d, s, o, c: {"o": o, "c": c, "h": o + c, "l": 1.5, "t": 1000 * (s + 18000)}
        ),
    },
    "nasdaq data link": lambda f: {
        "dataset": {
            "column_names": ["Date", "Open", "Close"],
            "data": rows(f, lambda d, s, o, c: [d, o, c])[::-1],
        }
    },
    "nasdaq tables": lambda f: {
        "datatable": {
            "data": rows(f, lambda d, s, o, c: [d, o, c]),
            "columns": [{"name": name, "type": "any"} for name in f],
        }
    },
    "yahoo in Sydney": lambda f: {
        "chart": {
            "result": [
                {
                    "meta": {"exchangeTimezoneName": "Australia/Sydney", "ranges": ["1d", "5d"]},
                    "timestamp": rows(f, lambda d, s, o, c: s - 3600),
                    "indicators": {
                        "quote": [{"close": list(f["open"])}],
                        "adjclose": [{"adjclose": list(f["close"])}],
                    },
                }
            ],
            "error": None,
        }
    },
    "coingecko": lambda f: {
        "prices": rows(f, lambda d, s, o, c: [1000 * s, c]),
        "market_caps": rows(f, lambda d, s, o, c: [1000 * s, 1e6 * o]),
        "total_volumes": rows(f, lambda d, s, o, c: [1000 * s, o]),
    },
    "columns": lambda f: {"s": "ok", **f.astype({"date": str}).to_dict("list")},
    "keyed by date": lambda f: dict(rows(f, lambda d, s, o, c: (d, c))),
    "arrays": lambda f: rows(f, lambda d, s, o, c: [d, c]),
    "arrays with a header": lambda f: [list(f), *rows(f, lambda d, s, o, c: [d, o, c])],
    "nested values": lambda f: rows(f, lambda d, s, o, c: {"time": d, "usd": {"close": c}}),
    "beside dividends": lambda f: {
        "dividends": rows(f[:3], lambda d, s, o, c: {"date": d, "amount": 0.5}),
        "history": rows(f, lambda d, s, o, c: {"date": d, "close": c}),
    },
}


@pytest.mark.parametrize("vendor", JSON)
def test_json_of_vendors(vendor, frame, load, check):
    check(load(json.dumps(JSON[vendor](frame), indent=1)))


@pytest.mark.filterwarnings("ignore:The default formatting of datetime")
@pytest.mark.parametrize("orient", ["split", "table", "index", "columns", "records"])
def test_json_of_pandas(orient, frame, load, check):
    check(load(frame.to_json(orient=orient)))
    if orient != "records":
        check(load(frame.set_index("date").to_json(orient=orient)))
        check(
            load(
                frame.set_index("date")["close"].to_json(orient=orient.replace("columns", "index"))
            )
        )


def test_json_lines_compressed_and_in_utf16(frame, load, check):
    text = frame.to_json(orient="records", lines=True, date_format="iso")
    check(load(gzip.compress(text.encode())))
    check(load(text.encode("utf-16")))


def test_several_tables_need_sheet_and_each_setting_works(frame, load, check):
    text = json.dumps({"bars": {"A": JSON["tiingo"](frame[:20]), "B": JSON["tiingo"](frame)}})
    with pytest.raises(Ambiguity, match="Which table") as caught:
        load(text)
    first, second = map(yaml.safe_load, caught.value.settings)
    assert len(load(text, **first)[0].returns) == 19
    check(load(text, **second))
    with pytest.raises(InputError, match=r"No table 'C' among: 'bars\.A'"):
        load(text, sheet="C")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"Note": "Too many calls"}', "no table.*Too many calls"),
        ('[{"a": 1},\n{"a": ', ":2: The JSON is not valid"),
        ('{"2021-03-01": 5, "2021-03-01": 6}', "twice"),
        ('[["2021-03-01", 5, 6], ["2021-03-02", 6]]', "row 2 has 2 values"),
        ("[" * 100_000, "Cannot read"),
        ('// saved today\n[{"a": 1}]', ":1: The JSON is not valid"),
    ],
    ids=["message", "cut short", "repeated key", "short row", "deep", "comment"],
)
def test_faulty_json(text, words, load):
    with pytest.raises(InputError, match=words):
        load(text)


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata_with_single_precision_and_value_labels(version, frame, load, check):
    frame = frame.astype({"close": "float32"}).assign(ticker=pd.Categorical(["Nestlé"] * 40))
    content = saved(frame.to_stata, convert_dates={"date": "td"}, version=version)
    assert check(load(content)).asset == "Nestlé"


@pytest.mark.parametrize(
    ("unit", "step", "second"),
    [("tm", "MS", "2001-02-28"), ("tq", "QS", "2001-06-30"), ("tw", "7D", "2001-01-14")],
)
def test_stata_periods_and_missing_values(unit, step, second, frame, load):
    frame["date"] = pd.date_range("2001-01-01", periods=40, freq=step)
    frame.loc[5, "close"] = np.nan
    (dataset,) = load(saved(frame.to_stata, convert_dates={"date": unit}, write_index=False))
    assert (str(dataset.dates[0]), len(dataset.returns)) == (second, 38)


def r_object(value, **attributes):
    """R's serialization of a vector or a list. No Python library writes xts, zoo or ts."""
    if isinstance(value, bytes):
        return value
    if isinstance(value, dict):
        return r_object(
            [r_object(item) for item in value.values()], names=list(value), **attributes
        )
    items = [value] if isinstance(value, str) else list(value)
    if isinstance(items[0], str):
        kind, body = 16, b"".join(map(r_string, items))
    elif isinstance(items[0], bytes):
        kind, body = 19, b"".join(items)
    elif isinstance(items[0], int):
        kind, body = 13, np.array(items, ">i4").tobytes()
    else:
        kind, body = 14, np.array(items, ">f8").tobytes()
    head = struct.pack(">ii", kind | bool(attributes) << 9, len(items))
    return head + body + (r_pairs(attributes) if attributes else b"")


def r_string(text):
    return struct.pack(">ii", 9 | 8 << 12, len(text.encode())) + text.encode()


def r_pairs(members):
    tagged = (
        struct.pack(">ii", 2 | 1 << 10, 1) + r_string(name.rstrip("_")) + r_object(value)
        for name, value in members.items()
    )
    return b"".join(tagged) + R_NULL


R_NULL = struct.pack(">i", 254)
R_HEADER = b"X\n" + struct.pack(">iii", 2, 0x40300, 0x20300)


def r_days(frame):
    return r_object(r_seconds(frame) / 86_400, class_="Date")


def r_seconds(frame):
    return frame["date"].to_numpy("datetime64[s]").astype(float)


def r_matrix(frame, rows=R_NULL, **attributes):
    names = r_object([r_object(rows), r_object(["X.Open", "X.Close"])])
    return r_object([*frame["open"], *frame["close"]], dim=[40, 2], dimnames=names, **attributes)


def r_tokyo(frame, zone):
    times = r_object(r_seconds(frame) - 9 * 3600, class_=["POSIXct", "POSIXt"], tzone=zone)
    return r_object({"when": times, "close": frame["close"]}, class_=["tbl_df", "data.frame"])


R = {
    "data.frame": lambda f: r_object({"d": r_days(f), "close": f["close"]}, class_="data.frame"),
    "factor": lambda f: r_object(
        {
            "date": r_object(range(40, 0, -1), levels=f["date"].astype(str)[::-1], class_="factor"),
            "close": f["close"],
        },
        class_=["data.table", "data.frame"],
    ),
    "tibble": lambda f: r_tokyo(f, "Asia/Tokyo"),
    "xts": lambda f: r_matrix(
        f, class_=["xts", "zoo"], index=r_object(r_seconds(f), tclass="Date")
    ),
    "zoo": lambda f: r_object(f["close"], class_="zoo", index=r_days(f)),
    "matrix": lambda f: r_matrix(f, f["date"].astype(str)),
    "list": lambda f: r_object({"dates": r_days(f), "p": f["close"]}),
}


@pytest.mark.parametrize("kind", R)
def test_r_objects(kind, frame, load, check):
    check(load(gzip.compress(R_HEADER + R[kind](frame))))


@pytest.mark.parametrize("pack", [bytes, bz2.compress, lzma.compress])
def test_r_workspace(pack, frame, load, check):
    members = {"prices": R["xts"](frame), "weights": [0.5, 0.3, 0.2]}
    dataset = check(load(pack(b"RDX2\n" + R_HEADER + r_pairs(members))))
    assert any("not 'weights'" in note for note in dataset.notes)


def test_r_monthly_ts(frame, load):
    series = r_object(frame["close"], tsp=[1990.0, 1990 + 39 / 12, 12.0], class_="ts")
    (dataset,) = load(R_HEADER + series)
    assert list(map(str, dataset.dates[[0, -1]])) == ["1990-02-28", "1993-04-30"]


def test_r_times_without_a_zone(frame, load, check):
    content = R_HEADER + r_tokyo(frame, "")
    assert any("`timezone`" in n and n.severity == "caution" for n in load(content)[0].notes)
    check(load(content, timezone="Asia/Tokyo"))


def datenums(frame):
    return np.array([day.toordinal() + 366.0 for day in frame["date"]])


MATLAB = {
    "vectors": lambda f: {"t": datenums(f), "p": f["close"].to_numpy(), "n": 40},
    "matrix": lambda f: {"data": np.column_stack([datenums(f), f["close"]])},
    "rows": lambda f: {"data": np.vstack([datenums(f), f["close"]])},
    "struct": lambda f: {"s": {"date": datenums(f), "close": f["close"].to_numpy(), "name": "X"}},
    "date strings": lambda f: {
        "dates": f["date"].dt.strftime("%d-%b-%Y").to_numpy(object),
        "prices": f[["open", "close"]].to_numpy(),
        "names": np.array(["Open", "Close"], object),
    },
    "cells": lambda f: {"raw": np.array([list(f), *rows(f, lambda d, s, o, c: [d, o, c])], object)},
    "struct array": lambda f: {"s": np.rec.fromarrays([datenums(f), f["close"]], names="t,close")},
}


@pytest.mark.parametrize("shape", MATLAB)
def test_matlab(shape, frame, load, check):
    check(load(saved(scipy.io.savemat, MATLAB[shape](frame), do_compression=True)))


def test_matlab_version_4(frame, load, check):
    check(load(saved(scipy.io.savemat, MATLAB["matrix"](frame), format="4")))


def test_matlab_dates_of_another_length_are_not_dropped(frame, load):
    variables = {"dates": datenums(frame), "r": np.diff(np.log(frame["close"]))}
    with pytest.raises(Ambiguity, match=r"'dates' \(40 rows\), 'r' \(39 rows\)"):
        load(saved(scipy.io.savemat, variables))


def test_damage_that_would_crash_scipy(frame, load):
    content = bytearray(saved(scipy.io.savemat, {"p": frame["close"].to_numpy()}))
    content[content.index(struct.pack("<II", 9, 320))] = 99  # the type of the values
    with pytest.raises(InputError, match="damaged"):
        load(bytes(content))


def test_matlab_objects_are_named(frame, load):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    prices = saved(scipy.io.savemat, {"p": frame["close"].to_numpy()})
    names = b"".join(element(1, name) for name in (b"dates", b"MCOS", b"datetime"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + prices[128:])
    with pytest.raises(InputError, match=r"datetime.*datenum"):
        load(prices + opaque)


BINARY = {
    "feather": lambda f: saved(f.to_feather),
    "parquet": lambda f: gzip.compress(f.to_parquet()),
    "workbook": lambda f: saved(f.to_excel, index=False),
    "stata": lambda f: saved(f.to_stata),
    "r": lambda f: R_HEADER + R["xts"](f),
    "matlab": lambda f: saved(scipy.io.savemat, MATLAB["struct"](f)),
}


@pytest.mark.parametrize("name", BINARY)
def test_whole_cut_short_and_too_large(name, frame, load, check, monkeypatch):
    content = BINARY[name](frame)
    check(load(content))
    for size in (10, len(content) // 3, len(content) - 30):
        with pytest.raises(InputError):
            load(content[:size])
    monkeypatch.setattr(limits, "WORKBOOK_BYTES" if name == "workbook" else "WHOLE_FILE_BYTES", 99)
    with pytest.raises(InputError, match="limit of 99 "):
        load(content)


def test_a_workbook_names_the_tables_that_were_not_read(frame, load, check):
    def write(buffer):
        with pd.ExcelWriter(buffer) as workbook:
            frame.to_excel(workbook, sheet_name="First", index=False)
            frame[:20].to_excel(workbook, sheet_name="Second", index=False)

    assert any("not the tables in 'Second'" in note for note in check(load(saved(write))).notes)


def two_tables(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("a.csv", "1")
        archive.writestr("b.csv", "2")


REFUSED = {
    "pickle": pickle.dumps([1.5]),
    "NumPy": saved(np.savez, a=[1.5], b=[2.5]),
    "SAS": bytes(12) + b"\xc2\xea\x81\x60",
    "SPSS": b"$FL2@(#) IBM",
    "HDF5": b"\x89HDF\r\n\x1a\n",
    "'-v7'": b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM",
    "SQLite": b"SQLite format 3\0",
    "DuckDB": b"12345678DUCK@\0\0",
    "PDF": b"%PDF-1.7\n1 0 obj",
    "EViews": b"New MicroTSP Workfile\0",
    "7z": b"7z\xbc\xaf\x27\x1c",
    "zstd -d": b"\x28\xb5\x2f\xfd",
    "HTML": "\n<TABLE border=1><tr><td>1.5</td></tr>".encode("utf-16"),
    "XML": b'<?xml version="1.0"?>\n<Workbook>',
    "unknown binary": np.random.default_rng(1).normal(size=500).tobytes(),
    "a.csv, b.csv.*Unpack": saved(two_tables),
}


@pytest.mark.parametrize("words", REFUSED)
def test_other_formats_are_named(words, load):
    with pytest.raises(InputError) as caught:
        load(REFUSED[words])
    (problem,) = caught.value.problems
    assert re.search(words, f"{problem.message} {problem.remedy}")
