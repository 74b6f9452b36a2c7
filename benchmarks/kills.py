"""Kills runs at random moments, and checks the store and the resumed run each time.

Run `python -m benchmarks.kills [ROUNDS] [SEED]`. It is no part of `make bench`.

One round in five kills the real command, which spends most of its time starting. The others kill a
copy of this process, which begins to write at once.
"""

import contextlib
import multiprocessing
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from multiprocessing.connection import Connection
from pathlib import Path

import yaml

from tests.engine.studies import contents, plan, simulate, spec, statuses
from volspec import engine, store
from volspec.compiler.study import compile_study
from volspec.store import maintenance, schema, writer

STORE = "results.duckdb"
CONTEXT = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def write_spec(folder: Path) -> Path:
    study = spec()
    study["datasets"]["x"]["path"].to_csv(folder / "x.csv", index=False)
    study["datasets"]["x"]["path"] = "x.csv"
    (folder / "study.yaml").write_text(yaml.safe_dump(study), encoding="utf-8")
    return folder / "study.yaml"


def run(study: Path, path: Path, eager: bool, events: Connection) -> None:
    if eager:  # store in many steps and rewrite the file, as a long study does
        writer.FLUSH_SECONDS = 0
        maintenance.WASTE_SHARE = maintenance.WASTE_BYTES = -1
    engine.run(compile_study(study), path, jobs=2, progress=lambda _: events.send(None))


def received(events: Connection) -> Iterator[None]:
    with contextlib.suppress(EOFError):
        while True:
            yield events.recv()


def awaited(command: subprocess.Popen[bytes]) -> Iterator[None]:
    """The command shows no steps, only its end."""
    command.wait()
    yield from ()


class Trial:
    """One way to run the study, with what an uninterrupted run gives and how long it takes."""

    def __init__(self, study: Path, how: str, earlier: Path | None) -> None:
        self.study, self.how, self.earlier = study, how, earlier
        self.path = study.parent / "work" / STORE
        self.runs_before = len(statuses(earlier)) if earlier else 0
        with self.started() as events:
            times = [time.monotonic(), *(time.monotonic() for _ in events), time.monotonic()]
        self.gaps = [later - sooner for sooner, later in pairwise(times)]
        self.after = contents(self.path)
        self.before = contents(earlier) if earlier else {view: [] for view in self.after}
        require(self.after != self.before, "the uninterrupted run changed nothing")

    @contextlib.contextmanager
    def started(self) -> Iterator[Iterator[None]]:
        """A run, as its steps of progress. It is killed when the block ends."""
        shutil.rmtree(self.path.parent, ignore_errors=True)
        self.path.parent.mkdir()
        if self.earlier:
            shutil.copy(self.earlier, self.path)
        if self.how == "command":
            line = [sys.executable, "-m", "volspec", "execute", self.study, "--store", self.path]
            with subprocess.Popen(line, stdout=subprocess.DEVNULL) as command:
                yield awaited(command)
                self.ended = command.poll()
                command.kill()
        else:
            ours, theirs = CONTEXT.Pipe(duplex=False)
            arguments = (self.study, self.path, self.how == "eager", theirs)
            process = CONTEXT.Process(target=run, args=arguments, daemon=True)
            process.start()
            theirs.close()
            yield received(ours)
            self.ended = process.exitcode
            process.kill()
            process.join()
        require(not self.ended, "the run failed by itself")

    def kill(self, chance: random.Random) -> bool:
        """Whether the run was still going. Counting steps keeps the aim on a busy machine."""
        (step,) = chance.choices(range(len(self.gaps)), self.gaps)
        with self.started() as events:
            for _ in range(step):
                next(events, None)
            time.sleep(chance.uniform(0, 1.2 * self.gaps[step]))
        if self.ended is not None:  # too late: the machine has become faster
            self.gaps[step] *= 0.8
        return self.ended is None

    def check(self) -> str:
        """Check what the kill left, and say how far the run had come."""
        if not self.path.exists():
            require(not self.earlier, "the store is gone")
            return "before the run was recorded"
        with store.read(self.path) as reader:
            for table in schema.TABLES:  # DuckDB verifies the checksum of all that it reads
                reader.rows(f"SELECT max(hash(COLUMNS(*))) FROM volspec_private.{table}")
        status = statuses(self.path)[self.runs_before :]
        shown = self.after if status == ["completed"] else self.before
        require(contents(self.path) == shown, "the views do not show the last completed run")
        if status == ["completed"]:
            return "after the final commit"
        return "during the run" if status else "before the run was recorded"

    def resume(self) -> int:
        reused = engine.run(compile_study(self.study), self.path).fits_reused
        require(contents(self.path) == self.after, "the resumed numbers differ")
        require("running" not in statuses(self.path), "a run is still marked as running")
        return reused

    def leftovers(self) -> list[str]:
        names = (file.name for file in self.path.parent.iterdir())
        return [name.removeprefix(STORE) for name in names if name != STORE]


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise AssertionError(failure)


def main(rounds: int = 100, seed: int = 0) -> None:
    folder = Path(tempfile.mkdtemp(prefix="volspec-kills-"))
    print(f"Working in {folder}, which is kept if a check fails.", flush=True)
    study, earlier = write_spec(folder), folder / "earlier.duckdb"
    engine.run(plan(simulate(seed=2)), earlier)
    engine.run(plan(simulate(seed=3), study="other", models=["ewma", "garch"]), earlier)
    trials = []
    for how, share in {"command": 1, "usual": 1, "eager": 3}.items():
        trials += share * [Trial(study, how, None), Trial(study, how, earlier)]
    chance, seen = random.Random(seed), Counter[str]()
    for number in range(rounds):
        trial = trials[number % len(trials)]
        while not trial.kill(chance):
            pass
        seen.update(f"left {suffix}" for suffix in trial.leftovers())
        seen[f"killed {trial.check()}"] += 1
        seen["resumed with stored fits"] += trial.resume() > 0
        require(not trial.leftovers(), f"files are left after resuming: {trial.leftovers()}")
        print(".", end="", flush=True)
    print(f"\nAfter each of {rounds} kills the store was whole and the resumed numbers identical.")
    for event, count in sorted(seen.items()):
        print(f"{count:5}  {event}")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
