"""Files that only save time. A damaged, full or read-only cache changes no result."""

import os
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

from platformdirs import user_cache_path

_CHECKSUM_BYTES = 32


def cache_folder() -> Path:
    """Never the install folder, which may be read-only or hold another version's files."""
    return Path(os.environ.get("VOLSPEC_CACHE") or user_cache_path("volspec"))


def path_of(subfolder: str, *key: object) -> Path:
    """The key must name everything that the content depends on."""
    return cache_folder() / subfolder / f"k{sha256(repr(key).encode()).hexdigest()[:32]}"


def _checksum(path: Path, content: bytes) -> bytes:
    return sha256(path.name.encode() + content).digest()


def read(path: Path) -> bytes | None:
    """None unless the file is whole, and was written under this name."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_BYTES:]
    return content if stored[:_CHECKSUM_BYTES] == _checksum(path, content) else None


def write(path: Path, content: bytes) -> bytes:
    """Keeps the content if that is possible, and returns it. No reader sees half a file."""
    partial = path.with_name(f"{uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(_checksum(path, content) + content)
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
    return content
