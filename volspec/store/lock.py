"""One volspec command at a time may change a store. The others wait, and name the holder."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from volspec.store.connection import Notify, beside, write_failures
from volspec.store.files import patiently


@contextlib.contextmanager
def exclusive(path: Path, purpose: str, notify: Notify) -> Iterator[bool]:
    """Hold the store's lock file. The system releases it if this process is killed.

    Yields whether the last holder was killed.
    """
    from filelock import FileLock, Timeout

    lock, owner = FileLock(beside(path, "lock")), beside(path, "owner")
    said = ""
    while not lock.is_locked:
        with write_failures(path), contextlib.suppress(Timeout):
            lock.acquire(timeout=0.3)
        try:
            holder = "" if lock.is_locked else owner.read_text(encoding="utf-8", errors="replace")
        except OSError:  # it is being written or deleted
            continue
        if holder and holder != said:
            said = holder
            notify(f"Waiting for {holder}, which is using {path}.")
    try:
        was_killed = owner.exists()
        name = f"process {os.getpid()} ({purpose})"
        with write_failures(path):
            patiently(lambda: owner.write_text(name, encoding="utf-8"))
        yield was_killed
    finally:
        # Windows refuses while a waiting process has one open. Elsewhere filelock makes it retry.
        for file in (owner, beside(path, "lock")):
            with contextlib.suppress(OSError):
                file.unlink()
        lock.release()
