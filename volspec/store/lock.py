"""One volspec command at a time may change a store. The others wait, and name the holder."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from volspec.store.connection import Notify, beside, write_failures


@contextlib.contextmanager
def exclusive(path: Path, purpose: str, notify: Notify) -> Iterator[None]:
    """Hold the store's lock file. The system releases it if this process is killed."""
    from filelock import FileLock, Timeout

    lock, owner = FileLock(beside(path, "lock")), beside(path, "owner")
    said = ""
    while not lock.is_locked:
        try:
            with write_failures(path), contextlib.suppress(Timeout):
                lock.acquire(timeout=0.3)
            holder = "" if lock.is_locked else owner.read_text(encoding="utf-8")
        except FileNotFoundError:
            continue
        if holder and holder != said:
            said = holder
            notify(f"Waiting for {holder}, which is using {path}.")
    try:
        with write_failures(path):
            owner.write_text(f"process {os.getpid()} ({purpose})", encoding="utf-8")
        yield
    finally:
        owner.unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # filelock makes waiting processes retry
            beside(path, "lock").unlink()
        lock.release()
