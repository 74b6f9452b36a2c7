"""Copies the Vega bundles that draw the report's charts from npm, with their licence texts."""

import json
import re
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

VERSIONS = {"vega": "6.4.0", "vega-lite": "6.4.3", "vega-embed": "7.5.0"}
TARGET = Path(__file__).resolve().parent.parent / "volspec" / "report" / "assets" / "vega"
APACHE = Path("/usr/share/common-licenses/Apache-2.0")  # its package only links to this text
# Only the command-line tools and the type checker use these, so they are in no bundle.
NOT_BUNDLED = ("@types/", "commander", "iconv-lite", "rw", "yargs")


def bundled(modules: Path, names: list[str]) -> set[str]:
    found = set()
    for name in names:
        if not name.startswith(NOT_BUNDLED):
            manifest = json.loads((modules / name / "package.json").read_bytes())
            found |= {name} | bundled(modules, list(manifest.get("dependencies", {})))
    return found


def unwrapped(file: Path) -> str:
    paragraphs = re.split(r"\n\s*\n", file.read_text(encoding="utf-8").strip())
    return "\n".join(" ".join(text.split()) for text in paragraphs)


def licences(modules: Path) -> str:
    users = defaultdict(list)
    for name in sorted(bundled(modules, list(VERSIONS))):
        (file,) = (modules / name).glob("LICENSE*")
        users[unwrapped(file)].append(name)
    users[unwrapped(APACHE)].append("ColorBrewer, in d3-scale-chromatic")
    return "\n".join(f"== {', '.join(names)} ==\n{text}\n" for text, names in users.items())


def main(folder: Path) -> None:
    packages = [f"{name}@{version}" for name, version in VERSIONS.items()]
    subprocess.run(
        ["npm", "install", "--ignore-scripts", "--prefix", folder, *packages], check=True
    )
    modules = folder / "node_modules"
    for name in VERSIONS:
        script = (modules / name / "build" / f"{name}.min.js").read_bytes()
        (TARGET / f"{name}.min.js").write_bytes(script.partition(b"//# sourceMappingURL=")[0])
    (TARGET / "LICENSES.txt").write_bytes(licences(modules).encode())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
