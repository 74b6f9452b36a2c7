"""Reads JSON and JSON Lines."""

import json
import re
from collections.abc import Iterator
from typing import Any

from volspec.data.messages import quoted
from volspec.data.sources import TableSource
from volspec.data.tables import files
from volspec.data.tables.encodings.detection import detect_encoding
from volspec.data.tables.formats.choice import choose
from volspec.data.tables.formats.json_shapes import find_tables
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem

_BLANKS = re.compile(r"[\s\x00\x1a]*")


def read(data: files.DataFile, source: TableSource) -> SourceTable:
    file, encoding = str(data.path), detect_encoding(data.path, source.encoding)
    with files.parsing(data.path, "the JSON file"):
        text = data.content().decode(encoding.name, "replace").removeprefix("\ufeff")
        documents = list(_documents(text, file))
        frames = find_tables(documents[0] if len(documents) == 1 else _joined(documents))
        # A refused download leaves the vendor's message in the file.
        hint = f" It begins {' '.join(text[:400].split())[:150]!r}."
        table = choose(frames, file, "JSON", source.sheet, hint)
    return encoding.noted(table)


def _documents(text: str, file: str) -> Iterator[Any]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """JSON's parser would silently keep the last of a date's two prices."""
        members = dict(pairs)
        for name, value in pairs if len(members) < len(pairs) else ():
            if members[name] != value:
                message = f"The key {quoted(name)} stands twice in one object, with two values."
                raise InputError(Problem(message, "Remove one of them.", file))
        return members

    decoder, end = json.JSONDecoder(object_pairs_hook=unique), 0
    while (blanks := _BLANKS.match(text, end)) and blanks.end() < len(text):
        try:
            document, end = decoder.raw_decode(text, blanks.end())
        except json.JSONDecodeError as error:
            message = (
                f"The JSON is not valid at column {error.colno}: {error.msg.removesuffix(' at')}."
            )
            remedy = "Correct it, or download the file again if it is cut short."
            raise InputError(Problem(message, remedy, file, error.lineno)) from error
        yield document


def _joined(documents: list[Any]) -> list[Any]:
    """JSON Lines has a row on each line. Saved pages of a download have a list of rows."""
    are_pages = all(
        isinstance(page, list) and all(isinstance(row, dict | list) for row in page)
        for page in documents
    )
    return [row for page in documents for row in page] if are_pages else documents
