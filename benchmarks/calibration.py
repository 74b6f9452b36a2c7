"""How often each test rejects on simulated data whose answer is known, under both inferences.

Every sample goes through the tests of a study. `--runs` sets their number in each cell, and
`--process` the returns. The tables are printed as the manual has them.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.designs import DESIGNS, PROCESSES, rejections

LOSSES = ("qlike", "mse2")
COLUMNS = {
    "spa": "SPA, StepM",
    "verdict": "SPA without a caution",
    "dm": "Diebold-Mariano",
    "gw": "Giacomini-White",
    "fluctuation": "Fluctuation",
    "set": "90% set",
}
CELLS = [
    (design, days, horizon) for design in DESIGNS for days in (250, 1000) for horizon in (1, 22)
]


def _row(cell, inference, runs, process):
    found = [
        [rejections(*cell, run, loss, inference, process) for run in range(runs)] for loss in LOSSES
    ]
    shares = (
        " / ".join(f"{100 * np.mean([run[column] for run in own]):.0f}" for own in found)
        for column in COLUMNS
    )
    return f"| `{cell[0]}` | {cell[1]:,} | {cell[2]} | {' | '.join(shares)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--process", choices=PROCESSES, default="garch")
    parser.add_argument("--inference", choices=("calibrated", "paper"), action="append")
    options = parser.parse_args()
    with ProcessPoolExecutor() as workers:
        for inference in options.inference or ("calibrated", "paper"):
            print(f"\n{inference}: percent of {options.runs:,} runs, as {' / '.join(LOSSES)}\n")
            print(f"| Design | Days | Horizon | {' | '.join(COLUMNS.values())} |")
            print("|---" * (3 + len(COLUMNS)) + "|")
            row = partial(_row, inference=inference, runs=options.runs, process=options.process)
            for line in workers.map(row, CELLS):
                print(line, flush=True)


if __name__ == "__main__":
    main()
