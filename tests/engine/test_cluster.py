"""A real scheduler and two worker processes, all on loopback and started here."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time

import pytest
from engine.studies import OWN_FAMILY, contents, dataset, plan, simulate

from volspec import engine
from volspec.engine import cluster
from volspec.errors import VolspecError

distributed = pytest.importorskip("distributed")


@pytest.fixture
def scheduler(tmp_path):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:

        def launch(name, *arguments):
            (tmp_path / name).mkdir()
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *local],
                cwd=tmp_path / name,
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path / name)},
                stderr=subprocess.DEVNULL,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        process = launch("scheduler", "scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().endswith("}")):
            assert process.poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        workers = [
            launch(name, "worker", address, "--no-nanny", "--nthreads", "1") for name in "ab"
        ]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers


def test_a_cluster_gives_the_local_numbers_though_a_worker_is_killed(scheduler, tmp_path):
    address, workers = scheduler
    study = plan(
        datasets={name: dataset(simulate(seed=seed)) for seed, name in enumerate("xyz")},
        families=OWN_FAMILY,
        models=[{"family": ["garch", "gjr", "mine"]}],
    )

    def kill_one(event):
        if isinstance(event, engine.Advance) and event.stage == "fitting" and event.done:
            workers[0].kill()

    engine.run(study, tmp_path / "local.duckdb")
    engine.run(study, tmp_path / "cluster.duckdb", scheduler=address, progress=kill_one)
    assert workers[0].poll() is not None and workers[1].poll() is None
    assert contents(tmp_path / "cluster.duckdb") == contents(tmp_path / "local.duckdb")


def test_an_address_without_a_scheduler_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(VolspecError, match="No Dask scheduler answers"):
            engine.run(plan(), tmp_path / "results.duckdb", scheduler=address)
    assert not (tmp_path / "results.duckdb").exists()


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(VolspecError, match="need the same volspec"):
        cluster._perform("0.0.1", lambda: None)
