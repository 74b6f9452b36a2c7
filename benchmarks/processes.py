"""Runs a command in a new process, with this checkout's code or the last release's."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

RELEASE = "5cc682b"  # 0.1.0
CHECKOUT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Usage:
    seconds: float
    busy_cores: float
    peak_mb: float  # of the largest process
    output: str


@dataclass(frozen=True)
class Version:
    """One copy of volspec, with its own machine code and its own store."""

    code: Path
    folder: Path

    @property
    def store(self) -> Path:
        return self.folder / "results.duckdb"

    @property
    def cache(self) -> Path:
        return self.folder / "cache"

    def python(self, *arguments: object) -> Usage:
        settings = {"PYTHONPATH": str(self.code), "VOLSPEC_CACHE": str(self.cache)}
        command, start = [sys.executable, *map(str, arguments)], time.perf_counter()
        with tempfile.TemporaryFile("w+", encoding="utf-8") as log:
            process = subprocess.Popen(
                command, cwd=self.folder, env=os.environ | settings, stdout=log, stderr=log
            )
            _, status, used = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            log.seek(0)
            output = log.read()
        if status:
            sys.exit(output)
        peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Usage(seconds, (used.ru_utime + used.ru_stime) / seconds, peak / 1e6, output)

    def volspec(self, *arguments: object) -> Usage:
        return self.python("-m", "volspec", *arguments)

    def execute(self, spec: Path, into_new_store: bool = True) -> Usage:
        if into_new_store:
            self.store.unlink(missing_ok=True)
        return self.volspec("execute", spec, "--store", self.store)


def _installed(code: Path, folder: Path) -> Version:
    compileall.compile_dir(code / "volspec", quiet=1)  # as pip does
    folder.mkdir()
    return Version(code, folder)


def current(folder: Path) -> Version:
    return _installed(CHECKOUT, folder / "current")


def released(folder: Path) -> Version:
    archive = subprocess.run(["git", "-C", CHECKOUT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        sys.exit(f"This benchmark needs a git clone that has the commit {RELEASE}.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "code", filter="data")
    return _installed(folder / "code", folder / "released")


def print_heading(title: str) -> None:
    print(f"{f'{title}, on {os.cpu_count()} cores':<42}", end="")
    print("seconds  0.1.0  faster  target  busy cores  peak MB")


def print_row(label: str, ours: Usage, theirs: Usage, target: str = "") -> None:
    print(
        f"  {label:<40}{ours.seconds:7.1f}{theirs.seconds:7.1f}"
        f"{theirs.seconds / ours.seconds:7.1f}x{target:>8}"
        f"{ours.busy_cores:12.1f}{ours.peak_mb:9.0f}",
        flush=True,
    )


def print_stores(ours: Version, theirs: Version, target: str = "") -> None:
    own, other = (each.store.stat().st_size / 1e6 for each in (ours, theirs))
    print(f"    {'its store, in MB':<38}{own:7.0f}{other:7.0f}{other / own:7.1f}x{target:>8}")
