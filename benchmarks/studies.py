"""Whole commands on all cores: wall time, peak memory and the size of the store."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import yaml

from volspec import resources


def _daily_ibm(folder: Path, days: int) -> Path:
    """The 330 models, refitted on each of the last `days` days on the 2,000 before it."""
    spec = yaml.safe_load((resources.SPECS / "ibm.yaml").read_text(encoding="utf-8"))
    prices = resources.DATA / "ibm.csv"
    first = pd.read_csv(prices)["Date"].iloc[-days]
    spec["datasets"]["ibm"] = {"path": str(prices), "evaluate_from": first}
    spec["estimation"] |= {"scheme": "rolling", "window": 2000}
    del spec["selection"]  # its run-up would add days
    path = folder / f"ibm_{days}.yaml"
    path.write_text(yaml.safe_dump(spec), encoding="utf-8")
    return path


def _execute(label: str, spec: Path, folder: Path, aim: str = "") -> None:
    store = folder / "results.duckdb"
    store.unlink(missing_ok=True)
    command = [sys.executable, "-m", "volspec", "execute", str(spec), "--store", str(store)]
    environment, start = os.environ | {"VOLSPEC_CACHE": str(folder / "cache")}, time.perf_counter()
    with (folder / "output").open("wb") as output:
        process = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "output").read_text(encoding="utf-8"))
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    sizes = f"{peak / 1e6:8.0f} {store.stat().st_size / 1e6:9.0f}"
    print(f"  {label:<36} {time.perf_counter() - start:7.1f} {sizes}  {aim}", flush=True)


def main() -> None:
    print(f"{f'volspec execute on {os.cpu_count()} cores':<38} seconds  peak MB  store MB  aim")
    with tempfile.TemporaryDirectory() as name:
        folder, ibm, spec = Path(name), resources.SPECS / "ibm.yaml", "sp500_spec.yaml"
        _execute("ibm.yaml, with nothing compiled", ibm, folder, "60 s")
        _execute("ibm.yaml", ibm, folder, "15 s, 1 GB")
        _execute(f"{spec}, compiling its models", resources.SPECS / spec, folder)
        _execute(spec, resources.SPECS / spec, folder, "60 s, 2 GB, 200 MB")
        _execute("330 models refitted on 254 days", _daily_ibm(folder, 254), folder, "120 s")
        _execute("330 models refitted on 1,016 days", _daily_ibm(folder, 1016), folder)


if __name__ == "__main__":
    main()
