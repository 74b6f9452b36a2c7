"""Digests of the numerical code, so that nothing cached or stored outlives a change to it.

They are taken of the code's syntax tree. So comments, formatting, docstrings, descriptions, error
messages and LaTeX can change without a study being fitted again.
"""

import ast
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from volspec.caching import cache_folder

# No stored number passes through these. A preset only lists models, and each has its own key.
_OTHER_CODE = ("api/", "catalog/latex.py", "catalog/names.py", "catalog/presets.py", "version.py")
_TEXT_FIELDS = ("aliases", "description", "latex", "latex_definition")
_LENGTH = 16


def _is_only_text(tree: ast.AST) -> bool:
    match tree:
        case ast.Expr(value=ast.Constant()):
            return True
        case ast.keyword(arg=name) | ast.AnnAssign(target=ast.Name(id=name)):
            return name in _TEXT_FIELDS
        case ast.Assign(targets=[ast.Name(id=name)]):
            return name in _TEXT_FIELDS
    return False


def _words(tree: object) -> Iterator[str]:
    """Unlike `ast.dump`, this leaves out empty fields, which differ between versions of Python."""
    if isinstance(tree, list):
        for each in tree:
            yield from _words(each)
    elif not isinstance(tree, ast.AST):
        yield repr(tree)
    elif isinstance(tree, ast.Call) and getattr(tree.func, "id", "") in ("refuse", "Problem"):
        yield "message"
    elif not _is_only_text(tree):
        yield f"{type(tree).__name__}("
        for name, value in ast.iter_fields(tree):
            if own := [] if value is None else list(_words(value)):
                yield from (f"{name}=", *own)
        yield ")"


def numerical_sources(package: Path) -> dict[str, bytes]:
    paths = {path.relative_to(package).as_posix(): path for path in package.rglob("*.py")}
    return {x: paths[x].read_bytes() for x in sorted(paths) if not x.startswith(_OTHER_CODE)}


def code_digest(sources: dict[str, bytes]) -> str:
    words = (x for name, source in sources.items() for x in (name, *_words(ast.parse(source))))
    return sha256(" ".join(words).encode()).hexdigest()[:_LENGTH]


def _cached_code_digest() -> str:
    """Parsing takes a quarter of a second, so the result is kept under a hash of the files."""
    sources = numerical_sources(Path(__file__).parent)
    files = sha256(b"\0".join([*map(str.encode, sources), *sources.values()]))
    files.update(Path(__file__).read_bytes())
    path = cache_folder() / "digests" / files.hexdigest()
    with suppress(OSError, ValueError):
        if len(bytes.fromhex(known := path.read_text(encoding="ascii"))) * 2 == _LENGTH:
            return known
    digest = code_digest(sources)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(digest, encoding="ascii")
    return digest


CODE_DIGEST = _cached_code_digest()  # names the folder of compiled code
NUMERICS_VERSION = f"{CODE_DIGEST}, arch {version('arch')}"  # in stored keys; arch fits FIGARCH
