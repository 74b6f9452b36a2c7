"""The main job, in the current folder, with the volspec that this Python has. See `versions`."""

import json
import platform
import sys
from pathlib import Path

import distributed
import pandas as pd
import rdata
from check_install import require, run
from streamlit.testing.v1 import AppTest

from volspec import resources

VOLSPEC = Path(sys.executable).with_name("volspec")
BEST = "SELECT model, mean_loss FROM rankings WHERE loss = 'qlike' AND horizon = 1 AND rank = 1"


def best(study: str) -> list[dict[str, object]]:
    return json.loads(run(VOLSPEC, "sql", f"{BEST} AND study = '{study}'", "--format", "json"))


def check_example() -> None:
    run(VOLSPEC, "init", "--example", "ibm")
    ending = run(VOLSPEC, "execute", "ibm.yaml")
    require("330 fits computed" in ending and "\nVerdict\n" in ending, ending)
    print(best("ibm"))
    run(VOLSPEC, "report", "-o", "ibm.html")
    page = Path("ibm.html").read_text(encoding="utf-8")
    require("has the least qlike" in page, "the report has no verdict")


def check_dashboard() -> None:
    sys.argv[1:] = ["results.duckdb"]
    sys.path.append(str(resources.DASHBOARD))
    page = AppTest.from_file(resources.DASHBOARD / "app.py", default_timeout=300).run()
    require(not page.exception and not page.error, f"the dashboard fails: {page.exception}")
    require(page.get("vega_lite_chart") or page.get("arrow_vega_lite_chart"), "it shows no chart")


def check_formats() -> None:
    prices = pd.read_csv("data/ibm.csv", usecols=["Date", "Close"], dtype={"Date": object}).tail(
        900
    )
    prices = prices.reset_index(drop=True)
    prices.to_csv("plain.csv", index=False)
    prices.assign(Date=pd.to_datetime(prices.Date)).to_excel("excel.xlsx", index=False)
    rdata.write_rds("r.rds", prices)
    prices.set_axis(["日付", "終値"], axis=1).to_csv("japanese.csv", index=False, encoding="cp932")
    results = []
    for file in ("plain.csv", "excel.xlsx", "r.rds", "japanese.csv"):
        study = Path(file).stem
        run(VOLSPEC, "init", file)
        run(VOLSPEC, "execute", f"{study}.yaml")
        results.append(best(study))
        require(results[-1] == results[0] != [], f"{file} gives other results")


def check_cluster() -> None:
    local = best("plain")
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    quiet = {"worker_dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, **where, **quiet) as cluster:
        run(VOLSPEC, "execute", "plain.yaml", "--fresh", "--scheduler", cluster.scheduler_address)
    require(best("plain") == local, "a cluster gives other results")


if __name__ == "__main__":
    check_example()
    check_formats()
    check_cluster()
    check_dashboard()  # last, because Streamlit replaces the module __main__
    print(f"The main job works on Python {platform.python_version()}.")
