"""What Windows, macOS and network drives do to a store, with the texts of DuckDB's source."""

import ctypes
import errno
import os
from pathlib import Path

import duckdb
import pytest

from volspec import store
from volspec.store import connection, files, spool
from volspec.store.blocks import StoredBlock, to_batch
from volspec.store.refusals import explain

GERMAN = "Der Prozess kann nicht auf die Datei zugreifen, da sie von einem anderen Prozess verwendet wird."  # noqa: E501
OPEN = 'IO Error: Cannot open file "C:\\corrupt\\s.duckdb": '
LOCK = 'IO Error: Could not set lock on file "/corrupt/s.duckdb": {}. See also https://duckdb.org'


@pytest.fixture
def german_windows(monkeypatch):
    texts = {32: GERMAN, 33: "Ein anderer Prozess hat einen Teil der Datei gesperrt."}
    monkeypatch.setattr(ctypes, "FormatError", texts.get, raising=False)


@pytest.mark.parametrize(
    ("text", "busy", "words"),
    [
        (f"{OPEN}{GERMAN}\r\n", True, "open in another program"),
        (f"{OPEN}?\r\n\nFile is already open in \nC:\\a b\\R.exe (PID 7)", True, "in R.exe (pro"),
        (LOCK.format("Conflicting lock is held in /bin/R (PID 7) by user u"), True, "in R (pro"),
        (LOCK.format("Conflicting lock is held in PID 0"), True, "open in another program."),
        (LOCK.format(""), True, "open in another program"),
        (LOCK.format(". However, you would be able to open"), True, "open in another program"),
        (OPEN + os.strerror(errno.EBUSY), True, "open in another program"),
        (LOCK.format("File locks are not supported for this file system"), False, "local disk"),
        (LOCK.format("No locks available"), False, "local disk"),
        (LOCK.format("Lock is already held in current process"), False, "Close that connection"),
        (f"{OPEN}Zugriff verweigert\r\n", False, "may read and write"),
        (f"{OPEN}Stale file handle", False, "drive is connected"),
        ('IO Error: Could not read from file "corrupt": Input/output error', False, "Try again"),
        ("Trying to read a database file with storage version number 99", False, "Upgrade duckdb"),
    ],
)
def test_a_whole_store_is_never_called_damaged(path, german_windows, text, busy, words):
    error = explain(path, duckdb.IOException(text))
    assert isinstance(error, store.StoreBusy) == busy
    assert words in str(error) and "damaged" not in str(error)


def test_a_damaged_store_is_called_so(path, record):
    record()
    whole = path.read_bytes()
    for broken in (whole[:20_000], whole[:100] + b"?" + whole[101:]):
        path.write_bytes(broken)
        with pytest.raises(store.StoreError, match="It is damaged"):
            store.query(path, "FROM runs")
        assert path.read_bytes() == broken


def test_passing_refusals_and_files_that_systems_add_stop_nothing(
    path, begin, german_windows, monkeypatch
):
    refusals, attach = [OPEN + GERMAN, OPEN + "Zugriff verweigert"], connection.attach

    def refuse_at_first(path, **options):
        if refusals:
            raise explain(path, duckdb.IOException(refusals.pop()))
        return attach(path, **options)

    def refuse_once(change):
        tried = set()

        def refusing(file, *arguments, **options):
            if file.exists() and file not in tried:
                tried.add(file)
                raise PermissionError(errno.EACCES, GERMAN)
            return change(file, *arguments, **options)

        return refusing

    monkeypatch.setattr(connection, "attach", refuse_at_first)
    monkeypatch.setattr(files, "OPEN_FILES_ARE_LOCKED", True)
    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(Path, name, refuse_once(getattr(Path, name)))
    spool.put(path, to_batch([StoredBlock(1, "kept", b"1")], run_id=1))
    (folder,) = spool.waiting(path)
    for litter in (folder / ".DS_Store", folder / "Thumbs.db", folder.parent / f"._{folder.name}"):
        litter.write_bytes(b"?")
    with begin() as writer:
        assert writer.find(["kept"])["kept"].payload == b"1"
    heard = []
    store.drop(path, "one", heard.append)
    assert not refusals and not heard


def test_a_rewrite_gives_way_to_a_program_that_wrote_meanwhile(path, record, monkeypatch):
    def written_meanwhile(draft, target):
        with duckdb.connect(target) as other:
            other.execute("CREATE TABLE mine AS SELECT 7")
        raise PermissionError(errno.EACCES, GERMAN)

    record()
    monkeypatch.setattr(files, "OPEN_FILES_ARE_LOCKED", True)
    monkeypatch.setattr(Path, "replace", written_meanwhile)
    heard = []
    store.drop(path, "one", heard.append)
    assert "Another program changed" in heard[0]
    assert store.user_query(path, "FROM mine").rows == [(7,)]
