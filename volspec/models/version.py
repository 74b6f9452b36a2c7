"""A digest of the numerical code, so that nothing cached or stored outlives a change to it."""

from hashlib import sha256
from pathlib import Path

NUMERICS_VERSION = sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))).replace(
        b"\r", b""
    )
).hexdigest()[:16]
