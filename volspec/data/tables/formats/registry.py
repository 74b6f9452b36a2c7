"""Declares the formats that are read, and chooses one by a file's content."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from volspec.data.sources import TableSource
from volspec.data.tables import files
from volspec.data.tables.files import DataFile
from volspec.data.tables.formats import (
    arrow,
    frames,
    json_file,
    matlab,
    r_data,
    stata,
    text,
    workbook,
)
from volspec.data.tables.formats.unsupported import refuse_unsupported
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem


@dataclass(frozen=True)
class FileFormat:
    name: str  # as messages call a file
    signature: bytes  # a pattern for the first bytes, after decompression
    read: Callable[[DataFile, TableSource], SourceTable]
    options: tuple[str, ...] = ()  # those of `sheet` and `encoding` that apply
    is_text: bool = False  # the signature may follow blanks, and be in UTF-16

    def recognises(self, data: DataFile) -> bool:
        start = data.ascii_start if self.is_text else data.start
        return re.match(self.signature, start, re.DOTALL) is not None


# The first that recognises a file reads it.
FORMATS = (
    FileFormat("a Parquet file", rb"PAR1", arrow.read_parquet),
    FileFormat("an Arrow file", rb"ARROW1|FEA1|\xff{4}..\x00\x00", arrow.read_feather),
    FileFormat("a workbook", rb"\xd0\xcf\x11\xe0|PK\x03\x04", workbook.read, ("sheet",)),
    FileFormat(
        "a Stata file", rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01", stata.read, ("encoding",)
    ),
    FileFormat(
        "an R file",
        rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|B\n[\x02\x03]\x00\x00\x00"
        rb"|A\r?\n[23]\r?\n[0-9]{6}\r?\n",
        r_data.read,
        ("sheet", "encoding"),
    ),
    FileFormat(
        "a MATLAB file",
        rb"MATLAB 5\.0 MAT|.{124}(?:\x00\x01IM|\x01\x00MI)"
        rb"|\x00{4}...\x00...\x00\x00{4}.\x00\x00\x00[A-Za-z]",
        matlab.read,
        ("sheet",),
    ),
    FileFormat(
        "a JSON file",
        # Comments are not valid JSON, but this reader can name them as the fault.
        rb"(?:(?://|#|```)[^\n]*\n\s*|/\*.*?\*/\s*)*+"
        rb'(?:\{\s*["}]|\[\s*(?:[\[{\]]|(?:"[^"]*"|[-+.0-9eE]+|null|NaN)\s*,))',
        json_file.read,
        ("sheet", "encoding"),
        is_text=True,
    ),
    FileFormat("a text file", rb"", text.read, ("encoding",)),
)


def read_file(path: Path, source: TableSource) -> SourceTable:
    data = files.probe(path)
    found = next(each for each in FORMATS if each.recognises(data))
    if not found.signature:
        refuse_unsupported(data)
    _refuse_options(source, found.name, found.options)
    return found.read(data, source)


def read_frame(source: TableSource) -> SourceTable:
    _refuse_options(source, "a DataFrame", ())
    return frames.frame_table(source.frame)


def _refuse_options(source: TableSource, what: str, allowed: Collection[str]) -> None:
    for option in ("sheet", "encoding"):
        if option not in allowed and getattr(source, option) is not None:
            message = f"`{option}` has no effect on {what}."
            raise InputError(Problem(message, "Remove it.", key=option))
