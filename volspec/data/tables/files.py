"""Finds files, decompresses them and decodes their text."""

import bz2
import codecs
import glob
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from volspec import limits
from volspec.data.messages import over_limit, some
from volspec.errors import InputError, Problem, suggest

BLOCK_CHARACTERS = 4 << 20
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WRAPPED = re.compile(r'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def is_pattern(path: Path) -> bool:
    return not path.exists() and any(character in str(path) for character in "*?[")


def find_files(path: Path) -> list[Path]:
    """The file itself, or the files that a glob matches, in order of name."""
    try:
        if path.is_file():
            return [path]
        if path.is_dir():
            remedy = f"Name a file, or several with a pattern such as {path.name}/*.csv."
            raise InputError(Problem(f"{path} is a folder.", remedy))
        if path.exists():
            remedy = "Save its content to a file: volspec reads it more than once."
            raise InputError(Problem(f"{path} is a pipe or a device.", remedy))
        # Folders that exist are not patterns, even if their names contain brackets.
        root = next(folder for folder in path.parents if folder.is_dir())
        matches = glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
        files = sorted(root / match for match in matches if (root / match).is_file())
        neighbours = sorted(entry.name for entry in root.iterdir())
    except (OSError, ValueError, StopIteration) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(Problem(f"Cannot look for {path}: {error}.", "Check `path`.")) from error
    if not files:
        remedy = suggest(path.name, neighbours, "A spec's paths start from the spec's folder.")
        raise InputError(Problem(f"No file matches {path}.", remedy))
    if len(files) > limits.ASSETS:
        raise over_limit("files in a dataset", limits.ASSETS, "Narrow the pattern.", str(path))
    return files


def stem(path: Path) -> str:
    """The name without its extensions: 'BRK.B' for BRK.B.csv.gz."""
    return Path(path.stem).stem if path.suffix.lower() in _COMPRESSED_SUFFIXES else path.stem


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns the exceptions from a damaged or unreadable file into an InputError."""
    try:
        yield
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        reason = getattr(error, "strerror", None) or error
        remedy = "Check that it is readable and complete."
        raise InputError(Problem(f"Cannot read the file: {reason}.", remedy, str(path))) from error


def file_format(path: Path) -> str:
    """'parquet', 'workbook' or 'text', by content: vendors often name text files .xls."""
    with reading(path):
        with path.open("rb") as file:
            start = file.read(8)
        size = path.stat().st_size
        if size > limits.FILE_BYTES:
            raise over_limit("bytes in a file", limits.FILE_BYTES, "Split it.", str(path))
        if start.startswith(b"PAR1"):
            return "parquet"
        is_workbook = start.startswith(b"\xd0\xcf\x11\xe0")
        if start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive:
                is_workbook = bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))
                size = sum(member.file_size for member in archive.infolist())
    if is_workbook and size > limits.WORKBOOK_BYTES:
        what = "bytes in an unpacked workbook"
        raise over_limit(what, limits.WORKBOOK_BYTES, "Save the sheet as CSV.", str(path))
    return "workbook" if is_workbook else "text"


@contextmanager
def _decompressed(path: Path) -> Iterator[IO[bytes]]:
    with reading(path), ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        start = file.read(8)
        file.seek(0)
        if start.startswith(b"PK\x03\x04"):
            file = stack.enter_context(_only_table(stack.enter_context(zipfile.ZipFile(file))))
        for magic, opener in _DECOMPRESSORS.items():
            if start.startswith(magic):
                file = stack.enter_context(opener(file))
        yield file


def _only_table(archive: zipfile.ZipFile) -> IO[bytes]:
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    names = [name for name in names if not name.endswith("/")]
    tables = [name for name in names if name.lower().endswith((".csv", ".tsv"))] or names
    if len(tables) != 1:
        raise zipfile.BadZipFile(
            f"it holds {some(tables, len(tables)) or 'nothing'}, not one table"
        )
    try:
        return archive.open(tables[0])
    except RuntimeError as error:  # a password, or a compression that Python lacks
        raise zipfile.BadZipFile(error) from error


def detect_encoding(path: Path, stated: str | None) -> str:
    """The stated encoding or the byte-order mark's; else UTF-8 if it mostly fits; else cp1252."""
    if stated:
        try:
            b"    ".decode(stated, "replace")
        except (LookupError, ValueError):
            remedy = "Set `encoding` to one such as utf-8, utf-16, cp1252 or shift_jis."
            raise InputError(Problem(f"Unknown encoding '{stated}'.", remedy)) from None
        return stated
    with _decompressed(path) as file:
        start = file.read(1 << 20)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return "cp1252" if 2 * text.count("\ufffd") > beyond_ascii else "utf-8"


def text_blocks(path: Path, encoding: str) -> Iterator[str]:
    """The file in blocks of whole lines. Each line ends in a single newline character."""
    total, is_wrapped = 0, None
    with _decompressed(path) as file, io.TextIOWrapper(file, encoding, errors="replace") as text:
        while block := _next_block(text, path):
            total += len(block)
            if total > limits.FILE_BYTES:
                raise over_limit("bytes in a file", limits.FILE_BYTES, "Split it.", str(path))
            if is_wrapped is None:
                is_wrapped = _is_wrapped(block)
            if is_wrapped:
                block = _WRAPPED.sub(lambda line: line[1].replace('""', '"'), block)
            yield block if block.endswith("\n") else block + "\n"


def _is_wrapped(start: str) -> bool:
    """A spreadsheet that opens a CSV file as one column saves each line as one quoted cell."""
    lines = [_WRAPPED.fullmatch(line) for line in start[:20_000].split("\n")[1:-1][:20]]
    return bool(lines) and all(
        line and re.search("[0-9][-/.][0-9].*,|,.*,", line[1]) for line in lines
    )


def _next_block(text: IO[str], path: Path) -> str:
    try:
        block = text.read(BLOCK_CHARACTERS)
        rest = text.readline(limits.LINE_CHARACTERS)
        if len(rest) == limits.LINE_CHARACTERS:
            remedy = "Check that the file is a table with one row a line."
            raise over_limit("characters in a line", len(rest), remedy, str(path))
        block += rest
        # An odd number of quotes means that the block ends inside a cell that spans lines.
        is_open = block.count('"') % 2
        for _ in range(100):
            if not is_open:
                break
            rest = text.readline(limits.LINE_CHARACTERS)
            block += rest
            is_open ^= rest.count('"') % 2
    except UnicodeError as error:
        problem = Problem(f"Cannot decode the file: {error}.", "Check `encoding`.", str(path))
        raise InputError(problem) from error
    return block
