"""The package stays easy to find one's way in, and the manual's map of it stays true."""

import ast
import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCES = sorted(ROOT.glob("volspec/**/*.py"))
MAP = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")


def test_no_folder_has_more_than_15_modules():
    counts = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    assert max(counts.values()) <= 15, counts.most_common(1)


def test_no_two_classes_share_a_name():
    texts = (path.read_text(encoding="utf-8") for path in [*SOURCES, *ROOT.glob("dashboard/*.py")])
    counts = Counter(name for text in texts for name in re.findall(r"(?m)^class (\w+)", text))
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_map_has_every_package_and_only_paths_that_exist():
    packages = {path.parent.relative_to(ROOT).as_posix() for path in SOURCES} - {"volspec"}
    paths = set(re.findall(r"`(\w+/[\w/.]*)`", MAP))
    assert packages - paths == set()
    assert [
        x for x in paths if not any((ROOT / at / x).exists() for at in ("", "volspec/models"))
    ] == []


def test_the_benchmarks_import_only_names_that_exist():
    """They are too slow to run here, and some need packages that the tests do not install."""
    for path in ROOT.glob("benchmarks/*.py"):
        for each in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(each, ast.ImportFrom) and each.module.startswith("volspec"):
                exec(ast.unparse(each), {})
