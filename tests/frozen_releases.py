"""What each release wrote and accepted, kept unchanged in tests/releases/VERSION.

| File | Holds |
|---|---|
| `store.xz` | A store that the release wrote, from the studies beside it |
| `upgrade.yaml` | The keys that give the release's numbers today. It alone may be edited |
| `examples/` | The example specs that it shipped |
| `spec_keys.txt` | Every key and keyword of its spec, by path |
| `commands.txt` | Every command and option |
| `script.py`, `script.json` | A call of every documented function, and the numbers that it gave |
"""

import lzma
from pathlib import Path

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())


def unpack_store(release, path):
    path.write_bytes(lzma.decompress((release / "store.xz").read_bytes()))
    return path


def spec_keys(schema, node=None, path=""):
    """The path of each key in a JSON Schema, and of each keyword as `path=keyword`."""
    node = schema if node is None else node
    if "$ref" in node:
        yield from spec_keys(schema, schema["$defs"][node["$ref"].rpartition("/")[2]], path)
    yield from (f"{path}={word}" for word in node.get("enum", ()))
    for key, child in node.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from spec_keys(schema, child, f"{path}.{key}")
    for child in (*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")):
        if isinstance(child, dict):
            yield from spec_keys(schema, child, path)
