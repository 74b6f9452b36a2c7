"""A store that other threads and processes want at the same time."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

from volspec import store
from volspec.store import connection
from volspec.store.writer import held_keys, recording


def statuses(path):
    return [
        row[0] for row in store.user_query(path, "SELECT status FROM runs ORDER BY run_id").rows
    ]


def test_a_second_command_waits_and_says_for_whom(path, begin, fill):
    heard, told = [], threading.Event()

    def second():
        with recording(path, "two", "", lambda text: (heard.append(text), told.set())) as writer:
            fill(writer)

    with ThreadPoolExecutor() as pool:
        with begin("one") as writer:
            waiting = pool.submit(second)
            assert told.wait(30)
            fill(writer)
        waiting.result()
    assert f"process {os.getpid()}" in heard[0] and "'one'" in heard[0]
    assert statuses(path) == ["completed", "completed"]


def test_work_finished_while_a_shell_is_open_survives_ctrl_c(path, begin, shell, messages):
    with pytest.raises(KeyboardInterrupt), begin() as writer, shell() as process:
        writer.add("early", b"1")
        writer.flush(patience=0)
        writer.add("late", b"2")
        writer.abandon("interrupted")
        raise KeyboardInterrupt
    assert f"process {process.pid}" in messages[0]
    assert held_keys(path, ["early", "late"]) == {"early", "late"}
    with begin() as writer:
        found = writer.find(["early", "late"])
    assert {key: block.payload for key, block in found.items()} == {"early": b"1", "late": b"2"}
    assert not connection.beside(path, "pending").exists()


def test_a_run_completes_once_the_shell_is_closed(path, shell, fill, monkeypatch):
    monkeypatch.setattr(connection, "QUIET_SECONDS", 0.1)
    shells = []

    def close_when_asked(text):
        if "Waiting" in text:
            shells[0].kill()

    with recording(path, "one", "", close_when_asked) as writer, shell() as process:
        shells.append(process)
        fill(writer)
    assert statuses(path) == ["completed"]
    assert store.user_query(path, "SELECT count(*) FROM forecasts").rows == [(18,)]


def test_a_reader_gives_up_and_names_the_holder(path, record, shell):
    record()
    with (
        shell() as process,
        pytest.raises(store.StoreBusy, match=f"process {process.pid}"),
        connection.reading(path, patience=0.1),
    ):
        pass


def test_a_connection_of_this_program_is_refused_rather_than_awaited(path, record):
    record()
    with duckdb.connect(path), pytest.raises(store.StoreError, match="Close that connection"):
        record()


OVERLAPPING_READERS = """
import os, sys, threading, time
from volspec import store

def keep_reading():
    while True:
        with store.read(sys.argv[1]) as reader:
            [(count,)] = reader.rows("SELECT count(*) FROM forecasts").rows
            time.sleep(0.1)
        assert count in (18, 22), count
        if count == 22:
            os._exit(0)

threading.excepthook = lambda failure: (print(failure, file=sys.stderr), os._exit(1))
for _ in range(3):
    threading.Thread(target=keep_reading).start()
    time.sleep(0.03)
print(flush=True)
"""


def test_readers_that_always_overlap_neither_starve_a_run_nor_see_half_of_it(path, record):
    record()
    command = [sys.executable, "-c", OVERLAPPING_READERS, path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as readers:
        try:
            readers.stdout.readline()
            record(days=7)
            assert readers.wait(30) == 0
        finally:
            readers.kill()


def test_the_draft_of_a_killed_rewrite_is_removed(path, record):
    record()
    for suffix in ("new", "new.wal", "owner"):
        connection.beside(path, suffix).write_bytes(b"?")
    record()
    assert list(path.parent.iterdir()) == [path]
