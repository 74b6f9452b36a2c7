"""Finished blocks wait in a folder beside the store while another program has it open."""

import contextlib
import shutil
from functools import partial
from pathlib import Path

import pyarrow as pa
from pyarrow import feather

from volspec.store import blocks
from volspec.store.connection import FOREVER, Notify, beside, write_failures, writing
from volspec.store.files import patiently
from volspec.store.schema import TABLES


def put(path: Path, batch: blocks.Batch) -> None:
    ids = batch["blocks"]["block_id"]
    folder = beside(path, "pending") / f"{ids[0].as_py():018}-{len(ids):09}"
    draft = folder.with_suffix(".partial")
    with write_failures(path):
        if not folder.exists():
            draft.mkdir(parents=True, exist_ok=True)
            for table, rows in batch.items():
                feather.write_feather(rows, draft / table)
            patiently(partial(draft.rename, folder))


def waiting(path: Path) -> list[Path]:
    # Not the files that macOS and Windows add to folders, such as ._NAME and Thumbs.db.
    return sorted(beside(path, "pending").glob("[0-9]*[0-9]"))


def keys(path: Path) -> set[str]:
    found: set[str] = set()
    for folder in waiting(path):
        with contextlib.suppress(OSError, pa.ArrowInvalid):  # a run may be moving it into the store
            found.update(feather.read_table(folder / "blocks", ["key"])["key"].to_pylist())
    return found


def drain(path: Path, patience: float, notify: Notify | None, *, renumber: bool = False) -> None:
    """Move the waiting batches into the store, oldest first."""
    for folder in waiting(path):
        with writing(path, patience, notify) as connection:
            try:
                files = (file for file in folder.iterdir() if file.name in TABLES)
                batch = {file.name: feather.read_table(file) for file in files}
                blocks.insert(connection, batch, renumber=renumber)
            except pa.ArrowInvalid:
                # A batch damaged by a power cut is computed again. But this run needs its own
                # batches.
                if not renumber:
                    raise
        done = folder.with_suffix(".done")
        with write_failures(path):
            patiently(partial(folder.rename, done))
        shutil.rmtree(done, ignore_errors=True)
    shutil.rmtree(beside(path, "pending"), ignore_errors=True)


def recover(path: Path, notify: Notify) -> None:
    """Store the batches that an earlier command left.

    They get new numbers, because the store may have been replaced since.
    """
    drain(path, FOREVER, notify, renumber=True)
