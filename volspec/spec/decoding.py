"""Decodes a spec file, in any encoding that an editor may have used."""

import codecs
import re
from pathlib import Path

from volspec import limits
from volspec.data.tables.encodings.code_pages import EAST_ASIAN, plausibility
from volspec.errors import InputError, Problem
from volspec.notes import Note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_COMMENT = re.compile(r"(^|\s)#.*")
# An apostrophe, or an accented letter, with the rest of a Latin word after it.
_IN_LATIN_WORD = re.compile(rb"(?<=[A-Za-z])\x92(?=[a-z])|(?<![\x80-\xff])[\xc0-\xff](?=[a-z]{2})")


def read_text(path: Path) -> tuple[str, tuple[Note, ...]]:
    """The text with plain line ends and spaces, and a note if its encoding had to be guessed."""
    raw = _read_bytes(path)
    try:
        encoding = _wide_encoding(raw)
        text = raw.decode(encoding) if encoding else raw.decode("utf-8-sig", "surrogateescape")
    except UnicodeDecodeError as error:
        raise InputError(
            Problem("The spec is not text.", "Save it as UTF-8.", str(path))
        ) from error
    text = re.sub(r"\r\n?", "\n", text)
    notes, is_unicode = [], not _NOT_UTF8.search(text)
    for number, line in enumerate(text.split("\n"), 1):
        code = _COMMENT.sub("", line)
        if not is_unicode and not code.isascii() and not _is_western(code):
            message = "This line is in a code page that cannot be told from the file."
            raise InputError(Problem(message, "Save the spec as UTF-8.", str(path), number))
        if _NOT_UTF8.search(code):
            message = f"Line {number} of the spec is not UTF-8, and was read as Windows-1252."
            notes.append(Note("assumption", message))
    return _NOT_UTF8.sub(_as_western, text).replace("\xa0", " "), tuple(notes[:1])


def _is_western(line: str) -> bool:
    """Whether the line makes sense in Windows-1252, and in none of the East Asian code pages."""
    raw = _IN_LATIN_WORD.sub(b"'", line.encode("utf-8", "surrogateescape"))
    if not _NOT_UTF8.search(line):  # valid UTF-8, which two bytes of GBK can be by chance
        return (
            plausibility(line, "cp1252") == 1
            or plausibility(raw.decode("gbk", "replace"), "gb18030") < 1
        )
    if not raw.isascii() and any(
        plausibility(raw.decode(page, "replace"), page) == 1 for page in EAST_ASIAN
    ):
        return False
    return plausibility(_NOT_UTF8.sub(_as_western, line), "cp1252") == 1


def _as_western(run: re.Match[str]) -> str:
    return run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            raw = stream.read(limits.SPEC_BYTES + 1)
    except OSError as error:
        remedy = "Check the path, or write a first spec with `volspec init DATAFILE`."
        message = f"Cannot read the spec: {error.strerror}."
        raise InputError(Problem(message, remedy, str(path))) from error
    if len(raw) > limits.SPEC_BYTES:
        message = f"The spec is larger than the limit of {limits.SPEC_BYTES:,} bytes."
        remedy = "If this is a data file, write a spec for it with `volspec init DATAFILE`."
        raise InputError(Problem(message, remedy, str(path)))
    return raw


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if raw[1:2] == b"\0" else None
