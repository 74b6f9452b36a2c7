"""How long each dashboard page takes on the full S&P 500 SPEC study, in headless Chromium.

`python -m benchmarks.pages STORE` skips the run, given a store that holds that study.
"""

import shutil
import socket
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import volspec
from volspec import resources
from volspec.engine import run
from volspec.report.pages import PAGES
from volspec.report.scope import read_scope
from volspec.store import read

STUDY = "sp500_spec"
HORIZONS = ("1", "5", "22")  # a visit to each, so that no page comes from the cache
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

# Clicks a page's link, and gives the seconds until the script has ended and all charts are drawn.
VISIT = """async (title) => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const done = () => all(".vs-title h2").map((x) => x.textContent).join() === title
    && all("[data-test-script-state=notRunning]").length && !all("[data-testid=stSkeleton]").length
    && all("[data-testid=stVegaLiteChart]").every((x) => x.querySelector("svg.marks"));
  const start = performance.now();
  all("[data-testid=stPageLink] a").find((x) => x.textContent.endsWith(title)).click();
  while (!done()) {
    if (performance.now() - start > 30000) throw new Error(`${title} did not appear`);
    await new Promise(requestAnimationFrame);
  }
  return (performance.now() - start) / 1000;
}"""


def reading_times(store: Path) -> dict[str, float]:
    """Opening the store, every query and building the page's blocks."""
    times: dict[str, list[float]] = {page.title: [] for page in PAGES}
    for horizon in HORIZONS:
        for page in PAGES:
            start = time.perf_counter()
            with read(store) as reader:
                scope = read_scope(reader, {"study": [STUDY], "horizon": [horizon]})
                assert scope is not None and scope.study.name == STUDY
                list(page.write(scope))
            times[page.title].append(time.perf_counter() - start)
    return {title: median(each) for title, each in times.items()}


def browser_times(store: Path, chromium: str) -> dict[str, float]:
    from playwright.sync_api import sync_playwright

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    line = [sys.executable, "-m", "volspec", "dashboard", "--store", store, "--port", str(port)]
    times: dict[str, list[float]] = {page.title: [] for page in PAGES}
    with subprocess.Popen(line, stdout=subprocess.PIPE) as server, sync_playwright() as playwright:
        try:
            tab = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
            _wait_for(port)
            for horizon in HORIZONS:
                tab.goto(f"http://127.0.0.1:{port}/sql?study={STUDY}&horizon={horizon}")
                tab.get_by_text("The views and their columns").wait_for()
                for title, each in times.items():
                    each.append(tab.evaluate(VISIT, title))
        finally:
            server.terminate()
    return {title: median(each) for title, each in times.items()}


def _wait_for(port: int) -> None:
    for _ in range(300):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.2)
    raise TimeoutError("The dashboard did not start.")


def main(store: Path | None = None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if store is None:
            store = Path(folder) / "results.duckdb"
            run(volspec.plan(resources.SPECS / f"{STUDY}.yaml"), store)
        chromium = shutil.which("chromium") if find_spec("playwright") else None
        reading = reading_times(store)
        drawn = browser_times(store, chromium) if chromium else {}
        size = store.stat().st_size / 1e6
    print(f"Dashboard pages on {STUDY} ({size:,.0f} MB); median seconds of {len(HORIZONS)} visits")
    print(f"  {'':<10} {'read':>6} {'click to last chart' if drawn else ''}")
    for title, seconds in reading.items():
        print(f"  {title:<10} {seconds:6.2f}" + (f" {drawn[title]:6.2f}" if drawn else ""))
    if not drawn:
        print("  With playwright and chromium installed, the browser is timed too.")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
