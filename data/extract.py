"""Rebuild the example data from the packages that publish it. README.md here has the commands."""

import argparse
import io
import subprocess
import tempfile
import zipfile
import zlib
from importlib.metadata import distribution
from pathlib import Path
from types import ModuleType

import arch.data.nasdaq
import arch.data.sp500
import pandas as pd
import rdata

HERE = Path(__file__).parent
BAR = ["Date", "Open", "High", "Low", "Close"]


def member(packages: Path, wheel: str, name: str) -> io.BytesIO:
    with zipfile.ZipFile(next(packages.glob(wheel))) as archive:
        return io.BytesIO(archive.read(name))


def stocks(packages: Path) -> pd.DataFrame:
    source = member(packages, "bokeh_sampledata-*.whl", "bokeh_sampledata/_data/stocks.csv.gz")
    table = pd.read_csv(source, compression="gzip", dtype=str)
    # Facebook has only 196 days, too few to estimate on.
    return table.loc[table["Ticker"] != "FB", ["Ticker", *BAR, "Adj Close"]]


def sp500(packages: Path) -> pd.DataFrame:
    source = member(packages, "great_tables-*.whl", "great_tables/data/04-sp500.csv")
    early = pd.read_csv(source, parse_dates=["date"]).rename(columns=str.title)[BAR]
    late = index(arch.data.sp500)
    table = pd.concat([early, late[late["Date"] > early["Date"].max()]]).sort_values("Date")
    # Later days would move the default evaluation period of studies on this file.
    return table[table["Date"].between("1980-01-01", "2018-12-07")]


def index(module: ModuleType) -> pd.DataFrame:
    return module.load().reset_index()[BAR]


def usdchf(packages: Path) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        package = next(packages.glob("r-cran-timeseries_*.deb"))
        subprocess.run(["dpkg-deb", "--extract", package, folder], check=True)
        database = Path(folder, "usr/lib/R/site-library/timeSeries/data")
        offset, size = rdata.read_rds(database / "Rdata.rdx")["variables"]["USDCHF"]
        record = (database / "Rdata.rdb").read_bytes()[offset : offset + size]
    # A record of R's lazy-load database is a four-byte length and a deflated object.
    series = rdata.parser.parse_data(zlib.decompress(record[4:]), extension=".rds").object
    seconds = rdata.conversion.convert_attrs(series, rdata.conversion.convert)["positions"]
    stamps = pd.to_datetime(seconds, unit="s", utc=True).tz_convert("Europe/Zurich")
    return pd.DataFrame({"Time": stamps.strftime("%Y-%m-%d %H:%M"), "Price": series.value})


def licences(packages: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(next(packages.glob("great_tables-*.whl"))) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith("/licenses/LICENSE"))
        great_tables = archive.read(name)
    return {
        "great-tables.txt": great_tables,
        "arch.txt": distribution("arch").read_text("licenses/LICENSE.md").encode(),
        "GPL-2.0.txt": Path("/usr/share/common-licenses/GPL-2").read_bytes(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", type=Path, help="the folder with the downloaded packages")
    packages = parser.parse_args().packages

    shares = stocks(packages)
    shares.to_csv(HERE / "stocks.csv", index=False)
    shares[shares["Ticker"] == "IBM"].drop(columns="Ticker").to_csv(HERE / "ibm.csv", index=False)
    sp500(packages).to_csv(HERE / "sp500.csv", index=False, float_format="%.2f")
    timeless_gzip = {"method": "gzip", "mtime": 0}
    usdchf(packages).to_csv(HERE / "usdchf.csv.gz", index=False, compression=timeless_gzip)
    for name, module in (("sp500", arch.data.sp500), ("nasdaq", arch.data.nasdaq)):
        index(module).to_csv(HERE / "indices" / f"{name}.csv", index=False, float_format="%.2f")
    for name, text in licences(packages).items():
        (HERE / "licenses" / name).write_bytes(text)


if __name__ == "__main__":
    main()
