"""Printing that never interprets a user's text as markup or as a control code."""

import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import Console, JustifyMethod
from rich.segment import Segments
from rich.table import Table
from rich.text import Text

from volspec.cli.options import DEFAULT_STORE
from volspec.cli.output import quoting

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NARROWEST_FOLD = 20
_GAP = 2

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def plain(text: object, style: str = "") -> Text:
    return Text(_CONTROL.sub("\ufffd", str(text)), style=style)


def say(text: object, style: str = "", console: Console = out) -> None:
    """A paragraph, wrapped to the terminal."""
    for line in plain(text, style).wrap(console, console.width):
        line.rstrip()
        console.print(line, soft_wrap=True)


def say_unbroken(text: object, style: str = "", console: Console = out) -> None:
    """A line that may be copied or searched, such as a command or an error."""
    console.print(plain(text, style), soft_wrap=True)


def show_captured(text: str) -> None:
    if out.legacy_windows:  # it would show the codes for colours as text
        out.print(Text.from_ansi(text.removesuffix("\n")), soft_wrap=True)
    else:
        out.file.write(text)


def heading(text: str) -> None:
    out.print()
    say(text, "bold")


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> None:
    """`align` has an l or an r for each column.

    Where space is short, long text wraps. No number is ever cut: the line grows instead.
    """
    body = [[cell if isinstance(cell, Text) else plain(cell) for cell in row] for row in rows]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    least = 0
    for place, (name, side) in enumerate(zip(columns, align, strict=True)):
        widest = max(cell.cell_len for cell in (plain(name), *(row[place] for row in body)))
        folds = side == "l" and widest > _NARROWEST_FOLD
        least += _GAP + (_NARROWEST_FOLD if folds else widest)
        justify: JustifyMethod = "left" if side == "l" else "right"
        grid.add_column(plain(name), justify=justify, no_wrap=not folds, overflow="fold")
    for row in body:
        grid.add_row(*row)
    options = out.options.update_width(max(out.width, least))
    out.print(Segments(out.render(grid, options)), crop=False)


def labelled(rows: Iterable[tuple[str, object]]) -> None:
    """Indented lines, each with its text wrapped beside its label."""
    lines = list(rows)
    width = max((len(label) for label, _ in lines), default=0)
    for label, text in lines:
        _hanging(f"  {label:<{width}}  ", text)


def bullets(lines: Iterable[str]) -> None:
    for line in lines:
        _hanging("- ", line)


def _hanging(lead: str, text: object) -> None:
    for place, part in enumerate(plain(text).wrap(out, max(out.width - len(lead), 20))):
        say_unbroken((" " * len(lead) if place else lead) + part.plain.rstrip())


def command(*words: object, store: Path = DEFAULT_STORE) -> str:
    """A volspec command line, quoted for the user's shell."""
    line = [_program(), *map(str, words)]
    if store != DEFAULT_STORE:
        line += ["--store", str(store)]
    return quoting.command_line(line, quoting.current_shell())


def _program() -> str:
    """The program name to type. `make run` leaves volspec in .venv, off the PATH."""
    started = sys.argv[0]
    return started if Path(started).stem == "volspec" and not shutil.which("volspec") else "volspec"
