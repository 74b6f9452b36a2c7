"""Names the formats that are not read, and says how to convert each."""

import re
from typing import NamedTuple

from volspec.data.tables.encodings.detection import BYTE_ORDER_MARKS
from volspec.data.tables.files import DataFile
from volspec.errors import InputError, Problem


class Unsupported(NamedTuple):
    name: str
    signature: bytes  # a pattern for the first bytes, after decompression
    remedy: str
    is_text: bool = False


def _with_pandas(reader: str) -> str:
    return f'Convert it in Python: `pandas.{reader}.to_csv("prices.csv")`.'


_UNPACK = "Unpack it, and name the file inside."
_SAVE_MAT = "save('prices.mat', '-v7')"
_UNSUPPORTED = (
    Unsupported(
        "a Python pickle, which can run code when it is opened",
        rb"\x80[\x02-\x05]|c(?:copy_reg|pandas|numpy)[.\w]*\n|\([dl]p0\n",
        f"{_with_pandas('read_pickle(FILE)')} Do that only if you trust the file.",
    ),
    Unsupported(
        "a SAS file",
        rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
        _with_pandas('read_sas(FILE, encoding="latin1")'),
    ),
    Unsupported("an SPSS file", rb"\$FL[23]", "In SPSS, save it as CSV with File > Save As."),
    Unsupported(
        "a MATLAB file of version 7.3",
        rb"MATLAB 7\.3",
        f"In MATLAB, load it and save it again with `{_SAVE_MAT}`.",
    ),
    Unsupported(
        "in Octave's own format",
        rb"# Created by Octave|Octave-1-[LB]",
        f"In Octave, load it and save it again with `{_SAVE_MAT}`.",
    ),
    Unsupported(
        "an HDF5 or NetCDF file",
        rb"\x89HDF|CDF[\x01\x02\x05]",
        "Save the table as CSV with the program that wrote it, such as "
        '`pandas.read_hdf(FILE).to_csv("prices.csv")`.',
    ),
    Unsupported(
        "an SQLite database",
        rb"SQLite format 3",
        'Export the table: `sqlite3 -header -csv FILE "SELECT * FROM NAME" > prices.csv`.',
    ),
    Unsupported(
        "a DuckDB database",
        rb".{8}DUCK.\x00",
        "Export the table in DuckDB: `COPY NAME TO 'prices.csv'`.",
    ),
    Unsupported(
        "a NumPy file",
        rb"\x93NUMPY",
        'Load the array with `numpy.load`, and save it with `numpy.savetxt("prices.txt", array)`.',
    ),
    Unsupported("a PDF document", rb"%PDF-", "Get the table from its source as CSV or Excel."),
    Unsupported(
        "an EViews workfile",
        rb"New MicroTSP Workfile|EViews File",
        "In EViews, save it as CSV with File > Save As.",
    ),
    Unsupported("an ORC or Avro file", rb"ORC[\x00-\x1f]|Obj\x01", "Export it as Parquet or CSV."),
    Unsupported("an Access database", rb".{4}Standard (?:Jet|ACE)", "Export the table as CSV."),
    Unsupported("a 7z archive", rb"7z\xbc\xaf", _UNPACK),
    Unsupported("a RAR archive", rb"Rar!\x1a", _UNPACK),
    Unsupported("a tar archive", rb".{257}ustar[\x00 ]", _UNPACK),
    Unsupported(
        "compressed with Zstandard", rb"\x28\xb5\x2f\xfd", "Unpack it with `zstd -d FILE`."
    ),
    Unsupported("compressed with LZ4", rb"\x04\x22\x4d\x18", "Unpack it with `lz4 -d FILE`."),
    Unsupported("compressed twice", rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ", _UNPACK),
    Unsupported("an image", rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "Get the table as CSV or Excel."),
    Unsupported(
        "a web page (HTML), whatever its name says",
        rb"(?i)(?:<\?xml[^>]*>\s*|<!--.*?-->\s*)?"
        rb"<(?:!doctype html|html|head|body|table|meta|div|style|script)[\s>]|MIME-Version:",
        "If it shows the table, open it in a spreadsheet program and save it as CSV. "
        "If not, the download failed.",
        is_text=True,
    ),
    Unsupported(
        "XML, whatever its name says",
        rb"<\?xml|<[\w:]+\s+xmlns|<(\w+)>\s*<\w+[^<>]*>[^\n]*\s*<?.*</\w+>",
        "Download it as CSV, or open it in a spreadsheet program and save it as CSV.",
        is_text=True,
    ),
)


def refuse_unsupported(data: DataFile) -> None:
    """Raises an InputError unless the file can be delimited text."""
    file = str(data.path)
    for name, signature, remedy, is_text in _UNSUPPORTED:
        if re.match(signature, data.ascii_start if is_text else data.start, re.DOTALL):
            raise InputError(
                Problem(f"The file is {name}. volspec does not read that.", remedy, file)
            )
    if not _is_text(data.start):
        remedy = "Save the table as CSV or Parquet with the program that wrote it."
        raise InputError(Problem("The file is in an unknown binary format.", remedy, file))


def _is_text(start: bytes) -> bool:
    if start.startswith(tuple(BYTE_ORDER_MARKS)):
        return True
    filled = start.rstrip(b"\0")
    if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1b]", filled)) <= max(2, len(filled) / 50):
        return True
    wide = (start.decode(codec, "replace") for codec in ("utf-16-le", "utf-16-be"))
    return any(2 * len(re.findall("[ -~\t\r\n]", text)) > len(text) for text in wide)
