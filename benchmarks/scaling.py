"""Each stage's time and the peak memory, with ten times the days, the assets or the models.

The stages of a run are timed on one core, without compiling or imports. `validate`, `report` and
`sql` are whole processes.
"""

import json
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.processes import Version, current
from benchmarks.workloads import book
from volspec.models.catalog.presets import PRESETS

_MODELS = [model.name for model in PRESETS["hansen_lunde"]]
SIZES = {
    "2,000 and 20,000 days of 4 assets": [{"assets": 4, "refits": n} for n in (2000, 20_000)],
    "20 and 200 assets with 500 days": [{"assets": n, "refits": 500} for n in (20, 200)],
    "33 and 330 models with 250 days": [
        {"assets": 1, "refits": 250, "models": models} for models in (_MODELS[::10], _MODELS)
    ],
}


def _print_stages(spec: Path, store: Path) -> None:
    from volspec import engine
    from volspec.compiler.study import compile_study
    from volspec.engine.progress import Advance

    seconds, last = Counter[str](), time.process_time()

    def count(stage: str) -> None:
        nonlocal last
        last, before = time.process_time(), last
        seconds[stage] += last - before

    plan = compile_study(spec)
    count("reading")
    engine.run(plan, store, jobs=1, progress=lambda x: isinstance(x, Advance) and count(x.stage))
    count("storing")
    print(json.dumps(seconds))


def _measure(version: Version, spec: Path) -> dict[str, float]:
    version.store.unlink(missing_ok=True)
    run = version.python("-m", "benchmarks.scaling", spec, version.store)
    stages = json.loads(run.output.splitlines()[-1])
    store, query = ("--store", version.store), "SELECT avg(variance) FROM forecasts"
    commands = {
        "execute": version.execute(spec),
        "execute again": version.execute(spec, into_new_store=False),
        "validate": version.volspec("validate", spec),
        "report": version.volspec("report", *store),
        "sql": version.volspec("sql", query, *store),
    }
    peak = max(each.peak_mb for each in (run, *commands.values()))
    return stages | {name: each.seconds for name, each in commands.items()} | {"peak MB": peak}


def main() -> None:
    print("Ten times the work: seconds before and after, and their ratio (target 10x, 2,000 MB)")
    with tempfile.TemporaryDirectory() as name:
        version, folder = current(Path(name)), Path(name, "book")
        for models in ({}, {"models": _MODELS}):
            version.execute(book(folder, assets=1, refits=40, **models))  # compiles
        for title, sizes in SIZES.items():
            small, large = (_measure(version, book(folder, **size)) for size in sizes)
            print(f"  {title}")
            for stage, before in small.items():
                after = large[stage]
                print(f"    {stage:<14}{before:9.2f}{after:9.2f}{after / before:7.1f}x", flush=True)


if __name__ == "__main__":
    _print_stages(*map(Path, sys.argv[1:])) if sys.argv[1:] else main()
