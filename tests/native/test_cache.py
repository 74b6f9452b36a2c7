"""A cache that is damaged, full or unusable costs only time."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import volspec
from volspec.native import cache

SCRIPT = """
import numpy as np, volspec
returns = np.random.default_rng(1).standard_t(5, 300)
print(repr(volspec.fit(returns).forecast(3, "recursion").to_numpy().tolist()))
"""


def answer(folder):
    environment = os.environ | {"VOLSPEC_CACHE": str(folder)}
    run = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")
    return run.stdout


def test_a_whole_process_mends_a_damaged_cache_and_runs_without_one(tmp_path):
    package = Path(volspec.__file__).parent

    def installed():
        return {path for path in package.rglob("*.*") if ".pyc" not in path.name}

    before, expected = installed(), answer(tmp_path / "cache")
    files = {x: x.read_bytes() for x in (tmp_path / "cache").rglob("*") if x.is_file()}
    assert len(files) >= 5
    for path, content in files.items():
        path.write_bytes(content[: len(content) // 2])
    assert answer(tmp_path / "cache") == expected
    assert {path: path.read_bytes() for path in files} == files
    (tmp_path / "file").touch()  # even root cannot make a folder in it
    assert answer(tmp_path / "file" / "cache") == expected
    assert installed() == before


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("VOLSPEC_CACHE", str(tmp_path))
    return cache.path_of("tests", "key")


@pytest.mark.parametrize("damage", [lambda x: b"", lambda x: x[:-1], lambda x: x[:-1] + b"?"])
def test_damage_is_noticed(damage, path):
    assert cache.read(path) is None
    assert cache.write(path, b"code") == cache.read(path) == b"code"
    path.write_bytes(damage(path.read_bytes()))
    assert cache.read(path) is None


def test_a_file_under_another_name_is_not_trusted(path):
    cache.write(path, b"code")
    assert cache.read(path.rename(cache.path_of("tests", "other key"))) is None


def test_a_full_disk_leaves_nothing_behind(path, monkeypatch):
    def write_until_full(self, content):
        self.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_until_full)
    assert cache.write(path, b"code") == b"code"
    assert not list(path.parent.iterdir())
