"""The Makefile with stand-ins for Python, so that nothing is installed."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

MAKEFILE = Path(__file__).parent.parent / "Makefile"
PYTHON = """[ "$1" = -c ] && exit 0
mkdir -p "$3/{0}"
for tool in pip volspec; do printf '#!/bin/sh\\necho ran $0\\n' > "$3/{0}/$tool"; done
chmod +x "$3/{0}"/*
"""

pytestmark = pytest.mark.skipif(os.name == "nt" or not shutil.which("make"), reason="needs make")


def make(folder, working, programs="bin"):
    (folder / "pyproject.toml").touch()
    for name in ("python3", "python", "py"):
        script = PYTHON.format(programs) if name == working else "exit 49"
        (folder / name).write_text(f"#!/bin/sh\n{script}", encoding="utf-8")
        (folder / name).chmod(0o755)
    line = ["make", "--silent", "--file", MAKEFILE, "--assume-old", "pyproject.toml"]
    env = {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.run(line, cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("name", "programs"), [("python3", "bin"), ("python", "Scripts"), ("py", "Scripts")]
)
def test_it_finds_python_and_the_programs_and_installs_once(tmp_path, name, programs):
    pip, volspec = (f"ran .venv/{programs}/{tool}\n" for tool in ("pip", "volspec"))
    assert make(tmp_path, name, programs).stdout == pip + volspec
    assert make(tmp_path, None).stdout == volspec


def test_it_says_when_there_is_no_python(tmp_path):
    assert "make PYTHON=" in make(tmp_path, None).stderr
