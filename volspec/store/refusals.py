"""Why DuckDB could not open a store, and what to do. Only proof of damage is called damage.

The texts are those of DuckDB's local_file_system.cpp and single_file_block_manager.cpp.
"""

import ctypes
import errno
import os
import re
from pathlib import Path, PureWindowsPath

import duckdb

from volspec.store.errors import StoreBusy, StoreError, StoreInaccessible

_WINDOWS_BUSY = (32, 33)  # ERROR_SHARING_VIOLATION, ERROR_LOCK_VIOLATION
_DAMAGE = "(?i)corrupt|Could not read (enough|all) bytes|^Serialization Error"


def not_a_store(path: Path) -> StoreError:
    return StoreError(
        f"{path} is not a volspec store, and was left as it is. Name another file with --store."
    )


def explain(path: Path, error: duckdb.Error) -> StoreError:
    text = str(error).partition("\n\nLINE ")[0]
    words = re.sub(r'"[^"]*"', '""', text.replace(str(path), ""))  # a name proves nothing
    if isinstance(error, duckdb.ResourceInUseException) or "held in current process" in words:
        return StoreError(f"This program already has {path} open. Close that connection first.")
    if _is_busy(words):
        return StoreBusy(f"{path} is open in {_holder(text)}.")
    if "not a valid DuckDB" in words or path.is_dir():
        return not_a_store(path)
    cause = " ".join(text.partition(". See also")[0].split()).rstrip(".")
    lead = f"Cannot open the store {path}: {cause}. It was left as it is."
    if "Could not set lock" in words:
        return StoreError(
            f"Cannot lock the store {path}: its file system offers no locks just now, as happens "
            "on network drives. Keep the store on a local disk, and name it with --store."
        )
    if "Cannot open file" in words:
        return StoreInaccessible(
            f"{lead} Check that you may read and write it and its folder, and that its drive is "
            "connected. Or name another with --store."
        )
    if re.search("(?i)storage version|version number", words):
        return StoreError(f"{lead} Upgrade duckdb, or name another with --store.")
    if re.search(_DAMAGE, words):
        return StoreError(f"{lead} It is damaged: restore a copy, or name another with --store.")
    return StoreError(f"{lead} Try again, or name another with --store.")


def _is_busy(words: str) -> bool:
    # DuckDB looks for the holder after it has failed. If that has left, it gives no reason at all.
    if re.search(r'Could not set lock on file "": *(\.|$)|Conflicting lock|already open in', words):
        return True
    reasons = [os.strerror(errno.EAGAIN), os.strerror(errno.EBUSY)]  # the second from SMB shares
    if describe := getattr(ctypes, "FormatError", None):  # Windows, in the user's language
        reasons += map(describe, _WINDOWS_BUSY)
    return any(reason.strip() in words for reason in reasons)


def _holder(text: str) -> str:
    found = re.search(r"(?:held|open) in\s+(.*?) ?\(?PID (\d+)", text)
    if not found or found[2] == "0":  # NFS gives 0 for a process on another machine
        return "another program"
    name = PureWindowsPath(found[1]).name  # which takes both kinds of slash
    return f"{name or 'another program'} (process {found[2]})"
