"""Finds the table in a file: its delimiter, its header and its first row of data."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from volspec import limits
from volspec.data.messages import over_limit
from volspec.data.parsing import periods
from volspec.data.parsing.numbers import decimal_marks, is_missing
from volspec.data.parsing.timestamps import is_time_of_day, is_written_date
from volspec.data.tables.column_names import PRICE_ROLES, role_of
from volspec.errors import InputError, Problem

# In order of preference. A space stands for any run of blanks, and NUL for a single column.
DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces", "\0": ""}
PADDING = " \t\n\r\x00\x1a\u00a0\u200b\u202f\ufeff\"'"
SAMPLE_ROWS = 200
VALUES = ("date", "time", "number")
_QUOTED_START = re.compile(r'^"(?:[^"]++|"")*+"', re.MULTILINE)

Row = tuple[int, list[str]]  # line number and cells


@dataclass(frozen=True)
class TableLayout:
    names: list[str]  # empty strings where there is no header
    labels: list[str]  # the asset above each column, if a second header row names one
    sample: list[Row]  # the first rows of data
    preamble: str = ""  # the text above them

    @property
    def first_line(self) -> int:
        return self.sample[0][0]


def kind_of(cell: str) -> str:
    """'date', 'time', 'number', 'text', or '' for a cell with nothing in it."""
    if is_missing(cell):
        return ""
    if re.fullmatch(r"-?[0-9]{1,7}(?:\.[0-9]+)?", cell):
        return "number"
    if is_written_date(cell):
        return "date"
    return "number" if decimal_marks(cell) else "time" if is_time_of_day(cell) else "text"


def is_value(cell: str) -> bool:
    return kind_of(cell) in VALUES or periods.is_period(cell)


def column_kind(cells: list[str]) -> str:
    """The most common kind, so that a few volumes that look like dates do not matter."""
    kinds = Counter(filter(None, map(kind_of, cells)))
    return kinds.most_common(1)[0][0] if kinds else ""


def split_rows(text: str, delimiter: str, first_line: int, file: str) -> Iterator[Row]:
    """The rows of the text that are not empty, their cells trimmed."""
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for row in reader:
            cells = [cell.strip(PADDING) for cell in row]
            if any(cells):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        remedy = "Look for a quotation mark that is never closed."
        raise InputError(Problem(f"Cannot split the row: {error}.", remedy, file, line)) from error


def sample_rows(rows: Iterator[Row]) -> list[Row]:
    """Enough rows to see the layout; fewer where they are very wide."""
    sample, cells = [], 0
    for row in islice(rows, SAMPLE_ROWS):
        sample.append(row)
        cells += len(row[1])
        if cells > 20_000 and len(sample) >= 20:
            break
    return sample


def detect_delimiter(text: str, file: str) -> str:
    """The delimiter that gives a known header, or else the most digits in dates and numbers."""
    if stated := re.match(r'\W?"?sep=([^\w\n"])', text, re.IGNORECASE):
        return stated[1]
    text = _QUOTED_START.sub(lambda cell: "" if "\n" in cell[0] else cell[0], text[: 1 << 20])
    lines = [line for line in text.split("\n", 4 * SAMPLE_ROWS)[:-1] if line.strip()]
    lines = lines[:SAMPLE_ROWS] or [text[: 1 << 16]]
    # A long disclaimer below a short table must not decide.
    numeric = [
        line for line in lines[1:] if 10 * sum(map(str.isdigit, line[:300])) > len(line[:300])
    ]
    last = (numeric if len(numeric) >= 3 else lines[1:])[-20:]

    def score(delimiter: str) -> tuple[bool, float, bool]:
        try:
            rows = [
                cells[:30]
                for line in (lines[0], *last)
                for _, cells in split_rows(line, delimiter, 1, file)
            ]
        except InputError:
            return False, -1, False
        digits = [(sum(map(str.isdigit, cell)), is_value(cell)) for row in rows for cell in row]
        understood = sum(count for count, is_read in digits if is_read)
        share = understood / max(1, sum(count for count, _ in digits))
        is_even = bool(rows) and len(rows[0]) == len(rows[-1])
        return is_even and _is_plain_header(rows[0]), round(share, 2), is_even

    present = [mark for mark in DELIMITERS if mark == "\0" or any(mark in line for line in lines)]
    return max(present, key=score)


def find_layout(rows: list[Row], file: str) -> TableLayout:
    """Separates title and header rows from data, by what the columns mostly hold."""
    if any(len(cells) > limits.COLUMNS for _, cells in rows):
        raise over_limit("columns", limits.COLUMNS, "Put one row on each day.", file)
    kinds = [[kind_of(cell) for cell in cells] for _, cells in rows]
    if 2 * sum("date" in row for row in kinds) < len(kinds):
        _mark_periods(rows, kinds)
    # A line or two of a title may hold a date and a number, like data.
    header = next((i for i, (_, cells) in enumerate(rows[:30]) if _is_plain_header(cells)), 0)
    if sum("date" in row and "number" in row for row in kinds[:header]) <= 2:
        kinds[:header] = [[]] * header
    start = _first_data_row(kinds)
    if start is None:
        message = "Found no rows of dates and numbers." if rows else "The file is empty."
        remedy = "Give a table with one row for each date, such as a CSV file."
        raise InputError(Problem(message, remedy, file))
    if start >= 2 and _is_misdated(*(cells for _, cells in rows[start - 2 : start + 1])):
        start -= 1
    data = rows[start:]
    width = Counter(len(cells) for _, cells in data).most_common(1)[0][0]
    above = [cells for _, cells in rows[:start] if not cells[0].lower().startswith("sep=")]
    if above and len(above[-1]) == 1 < width:
        above[-1] = _split_header(above[-1][0], width)
    names, labels = _header(above[-12:], data, width)
    width = len(names)
    sample = [(line, padded(cells, width)) for line, cells in data]
    return TableLayout(names, labels, sample, "\n".join(map(" ".join, above)))


def padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _mark_periods(rows: list[Row], kinds: list[list[str]]) -> None:
    """Counts months, quarters and weeks as dates, which only their whole column can show."""
    for position in range(3):
        column = [cells[position] if position < len(cells) else "" for _, cells in rows]
        if form := periods.detect(column):
            for cell, row in zip(column, kinds, strict=True):
                if form.match(cell):
                    row[position] = "date"
            return


def _split_header(line: str, width: int) -> list[str]:
    """The names in a header that has another delimiter than the rows below it."""
    for mark in DELIMITERS:
        names = [name.strip(PADDING) for name in line.split(None if mark == " " else mark)]
        if len(names) == width and _is_plain_header(names):
            return names
    return [line]


def _first_data_row(kinds: list[list[str]]) -> int | None:
    counts = [sum(kind in VALUES for kind in row) for row in kinds]
    if not any(counts):
        return None
    needed = min(2, Counter(filter(None, counts)).most_common(1)[0][0])
    full = [row for row, count in zip(kinds, counts, strict=True) if count >= needed]
    votes = Counter((position, kind) for row in full for position, kind in enumerate(row))
    dated = [
        position for (position, kind), n in votes.items() if kind == "date" and n > len(full) / 2
    ]

    def has_date(row: list[str]) -> bool:
        return any(row[position : position + 1] == ["date"] for position in dated)

    def is_data(row: list[str]) -> bool:
        texts = [position for position, kind in enumerate(row) if kind == "text"]
        fits = all(2 * votes[position, "text"] >= votes[position, "number"] for position in texts)
        return has_date(row) if dated else fits

    start = next((i for i, row in enumerate(kinds) if counts[i] >= needed and is_data(row)), None)
    # Holidays at the top have a date and nothing else.
    while start and len(kinds[start - 1]) > 1 and has_date(kinds[start - 1]):
        start -= 1
    return start


def _is_plain_header(cells: list[str]) -> bool:
    roles = {role_of(cell)[0] for cell in cells[:50]}
    return bool(roles & {"date", "time"} and roles & set(PRICE_ROLES))


def _is_misdated(header: list[str], row: list[str], data: list[str]) -> bool:
    """Whether a row between the header and the data is a data row with a faulty date."""
    kinds = zip(map(kind_of, row), map(kind_of, data), strict=False)
    has_numbers = ("number", "number") in kinds
    return has_numbers and any(role_of(name)[0] == "date" for name in header)


def _header(above: list[list[str]], data: list[Row], width: int) -> tuple[list[str], list[str]]:
    """Each column's name, and its asset if a second row distinguishes columns with one name."""
    filled = max(max(i for i, cell in enumerate(cells) if cell) for _, cells in data[:20]) + 1
    first = padded(data[0][1], width)

    def known(cells: list[str]) -> int:
        return sum(role_of(cell)[0] in PRICE_ROLES for cell in cells)

    def covers(cells: list[str]) -> bool:
        named = sum(map(bool, cells))
        is_title = named == 1 and cells[0] != "" and len(first) > 1 and not role_of(cells[0])[0]
        return not is_title and (known(cells) > 0 or 2 * named >= sum(map(bool, first)))

    def rank(cells: list[str]) -> tuple[int, bool, int]:
        distinct = len(set(cells) - {""})
        return known(cells), distinct <= width, distinct  # a sentence has more words

    candidates = [cells for cells in above if covers(cells)]
    if not candidates:
        return [""] * width, [""] * width
    # Later rows win ties, but a row of units or with only 'Date' does not replace the names.
    names = max(reversed(candidates), key=rank)
    others = [cells for cells in above if cells is not names]
    if len(names) > width:  # 'Adj Close' in a file split at spaces
        names = re.sub(r"(?i)\b(adj\.?|adjusted)\0", r"\1 ", "\0".join(names)).split("\0")
    if len(names) == filled - 1:
        date_at = next((i for i, name in enumerate(names) if role_of(name)[0] == "date"), None)
        if date_at is None or kind_of(first[date_at]) != "date":
            names = ["", *names]  # R writes no name above its row names
        elif kind_of(first[date_at + 1]) == "time":
            names = [*names[: date_at + 1], "time", *names[date_at + 1 :]]
    names = list(names)
    for cells in others[-2:]:
        # pandas puts the index's name on a row of its own, under the names of the other rows.
        if role_of(cells[0])[0] == "date" and not any(cells[1:]):
            names[0] = cells[0]
    return names, _labels(names, others)


def _labels(names: list[str], others: list[list[str]]) -> list[str]:
    repeated = [
        name for name, count in Counter(names).items() if count > 1 and role_of(name)[0] != "date"
    ]
    positions = [i for i, name in enumerate(names) if name in list(filter(None, repeated))[:1]]
    for cells in others if positions else ():
        labels = padded(cells, len(names))
        for i in range(1, len(labels)):  # a merged cell holds its text in its first column
            labels[i] = labels[i] or labels[i - 1]
        if len({labels[i] for i in positions} - {""}) == len(positions):
            return labels
    return [""] * len(names)
