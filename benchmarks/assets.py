"""A risk desk's nightly work beside release 0.1.0: many assets, one more day, outside forecasts."""

import tempfile
from pathlib import Path

from benchmarks.processes import current, print_heading, print_row, print_stores, released
from benchmarks.workloads import REFITS, book, outside_forecasts


def main() -> None:
    print_heading("Many assets")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        versions = current(folder), released(folder)
        spec = book(folder / "book", assets=1, refits=300)
        for version in versions:
            version.execute(spec)  # compiles
        spec = book(folder / "book")
        usages = (version.execute(spec) for version in versions)
        print_row(f"100 assets, 7 models, {REFITS:,} refits", *usages, "4x")
        print_stores(*versions, "2x")
        spec = book(folder / "book", refits=REFITS + 1)
        usages = (version.execute(spec, into_new_store=False) for version in versions)
        print_row("The same with one day appended", *usages, "5x")
        for assets in (30, 300):
            spec = outside_forecasts(folder / "outside", assets)
            usages = (version.volspec("validate", spec) for version in versions)
            print_row(f"validate, outside forecasts, {assets} assets", *usages, "linear")


if __name__ == "__main__":
    main()
