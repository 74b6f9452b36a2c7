"""Finds files, decompresses them and reads their text in blocks."""

import bz2
import glob
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from volspec import limits
from volspec.data.messages import over_limit, some
from volspec.errors import InputError, Problem, suggest

BLOCK_CHARACTERS = 4 << 20
ZIP = b"PK\x03\x04"
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WRAPPED = re.compile(r'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_DOCUMENT_MEMBERS = {"[Content_Types].xml", "mimetype"}  # a workbook is a zip archive too
_PROBE_BYTES = 4096
_SAVE_AGAIN = "Export or download it again, or save the table as CSV."
_READ_ERRORS = (
    OSError,
    EOFError,
    NotImplementedError,
    UnicodeDecodeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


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
        # Paths themselves would sort without regard to case on Windows.
        files = sorted((root / x for x in matches if (root / x).is_file()), key=lambda x: x.parts)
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
    except _READ_ERRORS as error:
        reason = getattr(error, "strerror", None) or error
        remedy = "Check that it is readable and complete."
        raise InputError(Problem(f"Cannot read the file: {reason}.", remedy, str(path))) from error


@contextmanager
def parsing(path: Path, what: str, remedy: str = _SAVE_AGAIN) -> Iterator[None]:
    """Turns whatever a library raises on a damaged file into an InputError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
        raise damaged(path, what, error, remedy) from error


def damaged(path: Path, what: str, error: BaseException, remedy: str = _SAVE_AGAIN) -> InputError:
    reason = "".join(filter(str.isprintable, " ".join(str(error).split())))[:200].rstrip(".")
    return InputError(
        Problem(f"Cannot read {what}: {reason or 'it is damaged'}.", remedy, str(path))
    )


@dataclass(frozen=True)
class DataFile:
    """A file, with enough of its content to tell its format. Vendors often name text files .xls."""

    path: Path
    start: bytes  # after decompression
    is_compressed: bool

    @property
    def ascii_start(self) -> bytes:
        """The start without a byte-order mark, blanks, or the zero bytes of UTF-16."""
        return self.start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")

    def content(self) -> bytes:
        """All of it, decompressed, for the formats that cannot be read in parts."""
        with decompressed(self.path) as file:
            content = file.read(limits.WHOLE_FILE_BYTES + 1)
        self.check_size(len(content))
        return content

    def check_size(self, size: int) -> None:
        if size > limits.WHOLE_FILE_BYTES:
            what, remedy = "bytes in a file that is read whole", "Save the table as CSV or Parquet."
            raise over_limit(what, limits.WHOLE_FILE_BYTES, remedy, str(self.path))


def probe(path: Path) -> DataFile:
    with reading(path), path.open("rb") as raw:
        if path.stat().st_size > limits.FILE_BYTES:
            raise over_limit("bytes in a file", limits.FILE_BYTES, "Split it.", str(path))
        with decompressed(path) as file:
            start = file.read(_PROBE_BYTES)
        return DataFile(path, start, start != raw.read(_PROBE_BYTES))


@contextmanager
def decompressed(path: Path) -> Iterator[IO[bytes]]:
    with reading(path), ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        start = file.read(8)
        file.seek(0)
        if start.startswith(ZIP):
            archive = stack.enter_context(zipfile.ZipFile(file))
            if _DOCUMENT_MEMBERS.isdisjoint(archive.namelist()):
                file = stack.enter_context(_only_table(archive, path))
            else:
                file.seek(0)
        for magic, opener in _DECOMPRESSORS.items():
            if start.startswith(magic):
                file = stack.enter_context(opener(file))
        yield file


def _only_table(archive: zipfile.ZipFile, path: Path) -> IO[bytes]:
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    names = [name for name in names if not name.endswith("/")]
    tables = [name for name in names if name.lower().endswith((".csv", ".tsv"))] or names
    if tables and all(name.endswith(".npy") for name in tables):
        tables = tables[:1]  # so that NumPy's archive is recognised, and refused by name
    if len(tables) != 1:
        message = f"The archive holds {some(tables, len(tables)) or 'nothing'}, not one table."
        raise InputError(Problem(message, "Unpack it, and name the file to read.", str(path)))
    try:
        return archive.open(tables[0])
    except RuntimeError as error:  # a password, or a compression that Python lacks
        raise zipfile.BadZipFile(error) from error


def text_blocks(path: Path, encoding: str) -> Iterator[str]:
    """The file in blocks of whole lines. Each line ends in a single newline character."""
    total, is_wrapped = 0, None
    with decompressed(path) as file, io.TextIOWrapper(file, encoding, errors="replace") as text:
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
