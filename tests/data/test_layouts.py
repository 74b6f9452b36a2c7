"""The same made-up prices, written as vendors and spreadsheets write them."""

import bz2
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from volspec.data import Source, make_proxy
from volspec.data.load import load_datasets


def european(text):
    return text.translate(str.maketrans(",.", ".,"))


def written(bars, header, row, newest_first=False, footer=""):
    """In `row`, <...> marks numbers with a decimal comma."""
    lines = []
    for bar in bars.to_dict("records"):
        seconds = int(bar["d"].timestamp())
        line = row.format(**bar, s=seconds, x=seconds // 86400 + 25569, i=len(lines) + 1)
        parts = line.replace(">", "<").split("<")
        lines.append("".join(european(part) if i % 2 else part for i, part in enumerate(parts)))
    return header + "\n".join(lines[:: -1 if newest_first else 1]) + "\n" + footer


PLAIN = ("Date,Open,High,Low,Close\n", "{d:%Y-%m-%d},{o},{h},{l},{c}")

WITH_RANGE = {
    "yahoo": ("Date,Open,High,Low,Close,Adj Close,Volume\n", "{d:%F},{o},{h},{l},{o},{c},{v}"),
    "yahoo web": (
        "Date\tOpen\tHigh\tLow\tClose*\tAdj Close**\tVolume\n",
        "{d:%b %d, %Y}\t{o:,}\t{h:,}\t{l:,}\t{o:,}\t{c:,}\t{v:,}",
        True,
        "*Close price adjusted for splits.\n",
    ),
    "yfinance": (
        "Price,Close,High,Low,Open,Return %\nTicker,^X,^X,^X,^X,\nDate,,,,,\n",
        "{d:%F},{c},{h},{l},{o},0.5",
    ),
    "yfinance history": (
        "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits\n",
        "{d:%F} 00:00:00+09:00,{o},{h},{l},{c},{v},0.0,0.0",
    ),
    "investing": (
        '\ufeff"Date","Price","Open","High","Low","Vol.","Change %"\n',
        '"{d:%d/%m/%Y}","{c:,}","{o:,}","{h:,}","{l:,}","1.2M","{r:.2%}"',
        True,
    ),
    "investing german": (
        '"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"\n',
        '"{d:%d.%m.%Y}","<{c:,}>","<{o:,}>","<{h:,}>","<{l:,}>","1,2M","<{r:.2%}>"',
        True,
    ),
    "nasdaq": (
        "Date, Close/Last, Volume, Open, High, Low\n",
        "{d:%m/%d/%Y}, ${c}, {v}, ${o}, ${h}, ${l}",
        True,
    ),
    "wsj": ("Date, Open, High, Low, Close\n", "{d:%m/%d/%y}, {o}, {h}, {l}, {c}", True),
    "stooq": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n",
        "X.US,D,{d:%Y%m%d},000000,{o},{h},{l},{c},{v},0",
    ),
    "stooq polish": ("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie\n", PLAIN[1]),
    "bloomberg": (
        "Security,X Index\nStart Date,3/1/2021\nEnd Date,4/23/2021\nPeriod,D\n\n"
        "Date,PX_LAST,PX_HIGH,PX_LOW,PX_VOLUME\n",
        "{d.month}/{d.day}/{d.year},{c},{h},{l},#N/A N/A",
        True,
    ),
    "refinitiv": (
        "X.N Price History\n\nVAP: Total,,\nPrice,Volume,%Volume\n990 - 1000,1200,12%\n\n"
        "Exchange Date,Close,Net,%Chg,Open,Low,High,Volume\n",
        '{d:%d-%b-%Y},"{c:,}",+1.5,{r:+.2%},"{o:,}","{l:,}","{h:,}","{v:,}"',
        True,
    ),
    "metatrader 4": ("", "{d:%Y.%m.%d},00:00,{o},{h},{l},{c},{v}"),
    "metatrader 5": (
        "<DATE>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>\n",
        "{d:%Y.%m.%d}\t{o}\t{h}\t{l}\t{c}\t{v}\t0\t2",
    ),
    "dukascopy": (
        "Local time,Open,High,Low,Close,Volume\n",
        "{d:%d.%m.%Y} 00:00:00.000 GMT+0100,{o},{h},{l},{c},{v}",
    ),
    "alpha vantage": (
        "date,1. open,2. high,3. low,4. close,5. adjusted close,6. volume\n",
        "{d:%F},{o},{h},{l},{o},{c},{v}",
        True,
    ),
    "initials": ("v,vw,o,c,h,l,t,n\n", "{v},{o},{o},{c},{h},{l},{s}000,55"),
    "yahoo with a dividend": (PLAIN[0] + "2021-03-01,0.22 Dividend\n", PLAIN[1]),
    "tradingview": ("time,open,high,low,close\n", "{s},{o},{h},{l},{c}"),
    "binance without header": ("", "{s}000,{o},{h},{l},{c},{v},{s}999,1.5,20,1.0,1.0,0"),
    "cryptodatadownload": (
        "https://example.org\nunix,date,symbol,open,high,low,close,Volume BTC,Volume USD\n",
        "{s},{d:%F} 00:00:00,BTC/USD,{o},{h},{l},{c},1.5,{v}",
        True,
    ),
    "coinmarketcap": (
        "timeOpen;timeClose;name;open;high;low;close\n",
        '"{d:%F}T00:00:00.000Z";"{d:%F}T23:59:59.999Z";"2781";{o};{h};{l};{c}',
    ),
    "quantmod": (
        '"X.Open" "X.High" "X.Low" "X.Close" "X.Volume" "X.Adjusted"\n',
        '"{d:%F}" {o} {h} {l} {o} {v} {c}',
    ),
    "r with row numbers": ('"","date","high","low","close"\n', '"{i}",{d:%F},{h},{l},{c}'),
    "aligned text": (
        "Date        High     Low   Adj Close\n",
        "  {d:%F}  {h:8.2f} {l:8.2f} {c:8.2f}",
    ),
    "nasdaq nordic": (
        "sep=;\nDate;High price;Low price;Closing price;Average price;Total volume;\n",
        "{d:%F};<{h:,.2f}>;<{l:,.2f}>;<{c:,.2f}>;;1;",
        True,
    ),
    "google sheets": ("Date,Open,High,Low,Close\n", "{d:%m/%d/%Y} 16:00:00,{o},{h},{l},{c}"),
    "chinese": ("日期,开盘,最高,最低,收盘\n", "{d.year}年{d.month}月{d.day}日,{o},{h},{l},{c}"),
    "unknown names": ("Päivä;Avaus;Ylin;Alin;Päätös\n", "{d:%d.%m.%Y};<{o}>;<{h}>;<{l}>;<{c}>"),
}

CLOSES_ONLY = {
    "fred": ("observation_date,SP500\n", "{d:%F},{c}"),
    "coingecko": ("snapped_at,price,market_cap,total_volume\n", "{d:%F} 00:00:00 UTC,{c},1.5,{v}"),
    "ecb portal": (
        '"DATE","TIME PERIOD","US dollar/Euro (EXR.D)"\n',
        '"{d:%F}","{d:%d %b %Y}","{c}"',
    ),
    "ecb sdmx": (
        "KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT_MULT\n",
        "EXR.D.USD,D,USD,{d:%F},{c},A,4,0",
    ),
    "federal reserve": (
        '"Series Description","Euro, spot"\n"Unit:","Currency"\n"Multiplier:","1"\n'
        '"Time Period","RXI_N.B.EU"\n',
        "{d:%F},{c}",
    ),
    "datastream": ("Name,X - PRICE INDEX\nCode,X(PI)\nCURRENCY,U$\n", "{d:%d/%m/%Y},{c}"),
    "swiss": ("Datum;Kurs (CHF)\n", "{d:%d.%m.%y};CHF {c:_}"),
    "french": ("Date;Clôture\n", "{d:%d/%m/%Y};<{c}> €"),
    "excel days": ("Date,Close\n", "{x},{c}"),
    "weekday and ordinal": ("Day|Last\n", "{d:%A}, {d:%B} {d.day}th, {d.year}|{c}"),
    "two-digit year first": ("date,close\n", "{d:%y-%m-%d},{c}"),
    "sas": ("date,close\n", "{d:%d%b%Y},{c}"),
    "year, month and day": ("year,month,day,close\n", "{d.year},{d.month},{d.day},{c}"),
    "saved as one column": ('"date,close"\n', '"{d:%F},""{c:,}"""'),
    "a title like data": ("2021-05-01,rows,40\n\ndate,open,close\n", "{d:%F},{o},{c}"),
    "no header": ("", "{d:%F},{c}"),
    "comments and footer": (
        "# made on 2021-05-01, 2 columns\ndate,close\n\n",
        "{d:%F},{c}\n,",
        False,
        "Total,12345\nSource: our own, of course, 2021\n",
    ),
    "bid and ask": ("date,bid,ask\n", "{d:%F},{c},{c}"),
    "crsp": ("PERMNO,date,TICKER,PRC,VOL,RET\n", "12490,{d:%Y%m%d},X,-{o},{v},{r:.12f}"),
}


def assert_same_returns(dataset, bars):
    np.testing.assert_array_equal(dataset.dates, bars["d"].to_numpy("datetime64[D]")[1:])
    np.testing.assert_allclose(dataset.returns, 100 * np.diff(np.log(bars["c"])), atol=1e-9)


@pytest.mark.parametrize("vendor", WITH_RANGE)
def test_layouts_with_a_range(vendor, bars, load):
    (dataset,) = load(written(bars, *WITH_RANGE[vendor]), [make_proxy("parkinson")])
    assert_same_returns(dataset, bars)
    expected = 1e4 * np.log(bars["h"] / bars["l"]) ** 2 / (4 * np.log(2))
    np.testing.assert_allclose(dataset.proxies["parkinson"].values, expected[1:])


@pytest.mark.parametrize("vendor", CLOSES_ONLY)
def test_layouts_with_closes_only(vendor, bars, load):
    header, *rest = CLOSES_ONLY[vendor]
    text = written(bars, header, *rest)
    (dataset,) = load(text.replace("1_", "1'").replace(",nan", ",C"))
    assert_same_returns(dataset, bars)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline, bars, load):
    text = written(bars, *CLOSES_ONLY["french"]).replace("\n", newline)
    assert_same_returns(load(text.encode(encoding))[0], bars)


def test_a_stated_encoding(bars, load):
    text = written(bars, "日付,出来高,終値\n", "{d:%Y/%m/%d},{v},{c}")
    assert_same_returns(load(text.encode("shift_jis"), encoding="shift_jis")[0], bars)


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("prices.csv", content)
        archive.writestr("readme.txt", "Terms of use")
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, zipped])
def test_packed_files(pack, bars, load):
    assert_same_returns(load(pack(written(bars, *PLAIN).encode()))[0], bars)


@pytest.fixture
def frame(bars):
    return bars.set_index("d").rename_axis("Date")[["c"]].rename(columns={"c": "Close"})


def test_parquet(frame, bars, load):
    assert_same_returns(load(frame.tz_localize("Asia/Tokyo").to_parquet())[0], bars)


def test_workbook_with_a_cover_sheet_and_a_title(frame, bars, tmp_path):
    path = tmp_path / "prices.xlsx"
    with pd.ExcelWriter(path) as workbook:
        pd.DataFrame({"About": ["Made up"]}).to_excel(workbook, sheet_name="Cover", index=False)
        frame.to_excel(workbook, sheet_name="Data", startrow=3, startcol=1)
        workbook.sheets["Data"]["A1"] = "Daily prices"
        (frame**2).to_excel(workbook, sheet_name="Squares")
    assert_same_returns(load_datasets("x", Source(path=path))[0], bars)
    (squares,) = load_datasets("x", Source(path=path, sheet="squares"))
    assert_same_returns(squares, bars.assign(c=bars["c"] ** 2))


@pytest.mark.parametrize(
    "reshape",
    [
        lambda frame: frame,
        lambda frame: frame["Close"].rename(None).rename_axis(None),
        lambda frame: frame.reset_index().astype(str),
        lambda frame: frame.to_period("D"),
        lambda frame: frame.set_axis(frame.index.date),
        lambda frame: frame.convert_dtypes().iloc[::-1],
        lambda frame: pd.concat({"X": frame}, axis="columns"),
    ],
)
def test_pandas_objects(reshape, frame, bars, load):
    assert_same_returns(load(reshape(frame))[0], bars)


MANY = {
    "wide": ("Date,AAA,BBB,\n", "{d:%F},{c},{o},"),
    "yfinance": (
        "Price,Close,Close,High,High\nTicker,AAA,BBB,AAA,BBB\nDate,,,,\n",
        "{d:%F},{c},{o},{h},{h}",
    ),
    "yfinance by ticker": (
        "Ticker,AAA,AAA,BBB,BBB\nPrice,High,Close,High,Close\nDate,,,,\n",
        "{d:%F},{h},{c},{h},{o}",
    ),
    "suffixes": ("date,AAA_close,AAA_volume,BBB_close\n", "{d:%F},{c},{v},{o}"),
    "long": ("symbol,date,close\n", "AAA,{d:%F},{c}\nBBB,{d:%F},{o}"),
    "long with an unknown name": ("date,firm,close\n", "{d:%F},AAA,{c}\n{d:%F},BBB,{o}"),
}


@pytest.mark.parametrize("shape", MANY)
def test_many_assets_in_a_file(shape, bars, load):
    text = written(bars, *MANY[shape])
    first, second = load(text)
    assert (first.name, second.name) == ("test/AAA", "test/BBB")
    assert_same_returns(first, bars)
    assert_same_returns(second, bars.assign(c=bars["o"]))
    assert [dataset.name for dataset in load(text, assets=("bbb",))] == ["test/BBB"]


def test_assets_with_date_columns_of_their_own(bars, load):
    later = bars.shift(-5)
    rows = [
        f"{a.d:%F},{a.c},," + ("," if pd.isna(b.d) else f"{b.d:%F},{b.o}")
        for a, b in zip(bars.itertuples(), later.itertuples(), strict=True)
    ]
    first, second = load("AAA Equity,,,BBB Equity,\nDate,PX_LAST,,Date,PX_LAST\n" + "\n".join(rows))
    assert (first.asset, second.asset) == ("AAA Equity", "BBB Equity")
    assert_same_returns(first, bars)
    assert_same_returns(second, bars.assign(c=bars["o"])[5:])


def test_a_glob_gives_an_asset_for_each_file(bars, save):
    save(written(bars, *WITH_RANGE["nasdaq"]), "[2021]/BRK.B.csv")
    path = save(gzip.compress(written(bars, *PLAIN).encode()), "[2021]/a.csv.gz")
    datasets = load_datasets("x", Source(path=path.parent / "*.csv*"))
    assert [dataset.name for dataset in datasets] == ["x/BRK.B", "x/a"]
    for dataset in datasets:
        assert_same_returns(dataset, bars)


def test_kenneth_french_portfolios(bars, load):
    percent = bars.assign(r=100 * bars["r"].fillna(-0.9999))
    table = written(percent, ",Food,Beer\n", "{d:%Y%m%d},  {r:.10f},  {r:.10f}")
    other = written(percent, ",Food,Beer\n", "{d:%Y%m%d},  0.5,  {i}")
    text = (
        "Made up.\nMissing data are indicated by -99.99 or -999.\n\n  Value Weighted\n"
        f"{table}\n\n  Equal Weighted\n{other}\nCopyright 2021\n"
    )
    food, _ = load(text, assets=("all",))
    assert_same_returns(food, bars)
    assert any("second table" in note for note in food.notes)


def test_a_file_read_in_many_pieces(bars, load, monkeypatch):
    monkeypatch.setattr("volspec.data.tables.files.BLOCK_CHARACTERS", 150)
    text = written(bars, "Date,Close,Remark\n", '{d:%d/%m/%Y},{c},"two\nlines"')
    assert_same_returns(load(text)[0], bars)
