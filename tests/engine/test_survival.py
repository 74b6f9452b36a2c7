"""However a run ends, the last completed one is whole and the next gives the same numbers."""

import random
import sys
import time

import pytest
from engine.studies import contents, plan, simulate, start, statuses

from volspec import engine


@pytest.fixture(scope="module")
def earlier_run(tmp_path_factory):
    path = tmp_path_factory.mktemp("earlier") / "results.duckdb"
    engine.run(plan(simulate(seed=2)), path)
    return path.read_bytes(), contents(path)


@pytest.fixture
def path(tmp_path, earlier_run):
    path = tmp_path / "results.duckdb"
    path.write_bytes(earlier_run[0])
    return path


def test_after_ctrl_c_finished_fits_are_reused(path, earlier_run, expected):
    def interrupt(event):
        if isinstance(event, engine.Advance) and event.stage == "fitting" and event.done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        engine.run(plan(), path, progress=interrupt)
    assert contents(path) == earlier_run[1]
    assert engine.run(plan(), path).fits_reused > 0
    assert contents(path) == expected
    assert statuses(path) == ["completed", "interrupted", "completed"]


def test_kill_9_at_random_moments(path, earlier_run, expected):
    chance = random.Random(1)
    for stage in ("fitting", "forecasting", "storing"):
        process, events = start(plan(), path)
        while getattr(event := events.recv(), "stage", None) != stage or not event.done:
            pass
        time.sleep(chance.uniform(0, 0.12))
        process.kill()
        process.join()
        assert contents(path) in (earlier_run[1], expected)
    assert engine.run(plan(), path).fits_reused > 0
    assert contents(path) == expected
    assert "running" not in statuses(path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_is_explained_and_harms_nothing(path, earlier_run, expected):
    process, events = start(plan(), path, size_limit=100_000)
    process.join()
    assert process.exitcode == 1
    while "disk is full" not in getattr(events.recv(), "text", ""):
        pass
    assert contents(path) == earlier_run[1]
    engine.run(plan(), path)
    assert contents(path) == expected
