"""Detects a file's encoding, and says how far the file confirms a code page."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from volspec.data.messages import quoted
from volspec.data.tables import files
from volspec.data.tables.column_names import role_of
from volspec.data.tables.encodings.code_pages import CODE_PAGES, plausibility
from volspec.data.tables.sniffer import PADDING, kind_of
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem
from volspec.notes import Note

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE_BYTES, _SAMPLE_CELLS = 1 << 20, 300
_CELL = re.compile(rb'[^,;\t\r\n"]+')  # no code page has these as the second byte of a character


@dataclass(frozen=True)
class Encoding:
    name: str
    is_guess: bool = False
    evidence: str = ""  # a known column name, a number or a date that wrong code pages garble
    rivals: tuple[str, ...] = ()  # the code pages that the evidence allows as well

    def noted(self, table: SourceTable) -> SourceTable:
        """The table with a note on a guess. It becomes a caution once doubtful text is read."""
        if self.is_guess:
            reason = f", in which it has {quoted(self.evidence)}" if self.evidence else ""
            message = f"The file was read as {self.name}{reason}. `encoding` sets another."
            table.notes["encoding"] = Note("assumption", message, "info")

        def chunks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
            header = [part[at] for part in (table.names, table.layout.labels) for at in positions]
            for chunk in table.chunks(positions):
                if caution := next(filter(None, map(self._caution, _texts(header, chunk))), None):
                    table.notes["encoding"] = caution
                yield chunk

        return replace(table, chunks=chunks)

    def _caution(self, text: str) -> Note | None:
        if "\ufffd" in text:
            doubt = f"{quoted(text)} has bytes that are not {self.name}. Set `encoding`"
        elif self._is_in_doubt(text):
            doubt = (
                f"The file was read as {self.name}, which is a guess. "
                f"If {quoted(text)} is garbled, set `encoding`"
            )
        else:
            return None
        message = f"{doubt} to the file's code page, such as cp1250, cp1251, gbk or shift_jis."
        return Note("assumption", message)

    def _is_in_doubt(self, text: str) -> bool:
        if not self.rivals or role_of(text)[0] or kind_of(text) != "text":
            return False
        raw = text.encode(self.name, "replace")
        return any(raw.decode(rival, "replace") != text for rival in self.rivals)


def _texts(header: list[str], chunk: pd.DataFrame) -> Iterator[str]:
    """The names, and the first distinct cells, that go beyond ASCII."""
    yield from (name for name in header if not name.isascii())
    for _, cells in chunk.select_dtypes("str").items():
        if not pc.all(pc.string_is_ascii(pa.array(cells.array))).as_py():  # the quick way to ask
            yield from cells[~cells.str.isascii()].dropna().unique()[:_SAMPLE_CELLS]


def check_encoding(name: str) -> str:
    try:
        b"    ".decode(name, "replace")
    except (LookupError, ValueError):
        remedy = "Set `encoding` to one such as utf-8, utf-16, cp1252 or shift_jis."
        raise InputError(Problem(f"Unknown encoding '{name}'.", remedy)) from None
    return name


def detect_encoding(path: Path, stated: str | None) -> Encoding:
    """The stated encoding or the byte-order mark's; else UTF-8 if it fits; else a code page."""
    if stated:
        return Encoding(check_encoding(stated))
    with files.decompressed(path) as file:
        start = file.read(_SAMPLE_BYTES)
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return Encoding(encoding)
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return Encoding("utf-16-le" if odd > even else "utf-16-be")
    with suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(start, len(start) < _SAMPLE_BYTES)
        return Encoding("utf-8")
    # Digits say nothing about the code page, and would drown the few words that do.
    cells = _CELL.findall(start)[: -1 if len(start) == _SAMPLE_BYTES else None]
    shapes = {
        re.sub(rb"(?<![\x80-\xff])[0-9]", b"1", cell): cell for cell in cells if not cell.isascii()
    }
    return guess_code_page(list(shapes.values())[:_SAMPLE_CELLS])


def guess_code_page(cells: list[bytes]) -> Encoding:
    """Known names decide first, then the spelling of the words, then their letters' frequency."""
    raw = b"\n".join(cell[:500] for cell in cells)
    texts = {page: raw.decode(page, "replace") for page in ("utf-8", *CODE_PAGES)}
    evidence = {page: _understood(text) for page, text in texts.items()}
    most = max(map(len, evidence.values()))
    utf8 = texts.pop("utf-8")
    is_mostly_utf8 = 4 * utf8.count("\ufffd") <= sum(not letter.isascii() for letter in utf8)
    pages = [page for page in texts if len(evidence[page]) == most]
    if len(evidence["utf-8"]) == most and (is_mostly_utf8 or not pages):
        return Encoding("utf-8")
    pages = [page for page in pages if "\ufffd" not in texts[page]] or pages
    scores = {page: plausibility(texts[page], page) for page in pages}
    best = [page for page in pages if scores[page] >= max(scores.values()) - 0.02]
    name = best[0] if len(best) == 1 or best[0] == "cp1252" else _likeliest(raw, best)
    rivals = tuple(page for page in pages if page != name)
    if not most:
        rivals = tuple(page for page in CODE_PAGES if page != name)
    return Encoding(name, True, next(iter(evidence[name]), ""), rivals)


def _understood(text: str) -> list[str]:
    """The known column names, numbers and dates that depend on a character beyond ASCII."""
    cells = re.split("[\n|]", text)
    words = [word for cell in cells[:30] for word in cell.split(" ")]
    return [
        cell
        for cell in dict.fromkeys(cell.strip(PADDING) for cell in (*cells, *words))
        if not cell.isascii()
        and (
            (role_of(cell)[0] and not role_of(re.sub(r"[^\x00-\x7f]", "", cell))[0])
            or (cell in cells and kind_of(cell) in ("number", "date"))
        )
    ]


def _likeliest(raw: bytes, pages: list[str]) -> str:
    from charset_normalizer import from_bytes

    match = from_bytes(raw, cp_isolation=pages, threshold=1.0, preemptive_behaviour=False).best()
    return match.encoding if match and match.encoding in pages else pages[0]
