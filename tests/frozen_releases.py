"""What each release wrote and accepted, kept unchanged in tests/releases/VERSION.

| File | Holds |
|---|---|
| `store.xz`, `format.txt` | A store that the release wrote from the studies here; its format |
| `upgrade.yaml` | The keys that give the release's numbers today. It alone may be edited |
| `examples/` | The example specs that it shipped |
| `spec_keys.txt` | Every key and keyword of its spec, by path |
| `commands.txt` | Every command and option that no earlier release had |
| `script.py`, `script.json` | A call of every such function, and the numbers that it gave |

For a new release, write the studies `pair` and `wide`, `upgrade.yaml`, the commands and the script.
Then `python tests/frozen_releases.py` adds the rest.
"""

import contextlib
import functools
import json
import lzma
import runpy
import shutil
import tempfile
from pathlib import Path

import volspec
from volspec import resources
from volspec.spec.study import json_schema
from volspec.store.schema import FORMAT_VERSION

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
MIGRATED = [
    x for x in RELEASES if any(int(y.read_text()) < FORMAT_VERSION for y in x.glob("format.txt"))
]


@functools.cache
def _store_bytes(release):
    return lzma.decompress((release / "store.xz").read_bytes())


def unpack_store(release, path):
    path.write_bytes(_store_bytes(release))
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


def freeze(release):
    shutil.copytree(resources.SPECS, release / "examples")  # fails if it is frozen already
    (release / "format.txt").write_text(f"{FORMAT_VERSION}\n")
    keys = sorted(set(spec_keys(json_schema())))
    (release / "spec_keys.txt").write_text("\n".join(keys) + "\n")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(shutil.copytree(release, Path(folder, "work"))),
    ):
        shutil.copytree(resources.DATA, "data")
        for study in ("pair.yaml", "wide.yaml"):
            volspec.execute(study)
        (release / "store.xz").write_bytes(lzma.compress(Path("results.duckdb").read_bytes()))
        found = runpy.run_path("script.py")["found"]
    (release / "script.json").write_text(json.dumps(found, indent=1) + "\n")


if __name__ == "__main__":
    freeze(RELEASES[0].with_name(volspec.__version__))
