"""Short results as text for a terminal, and as HTML for a notebook."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from textwrap import fill

_WIDTH = 80


@dataclass(frozen=True)
class Display:
    """All its strings are plain text. The table's first row is its header."""

    title: str
    paragraphs: Sequence[str]
    table: Sequence[Sequence[str]] = ()
    remarks: Sequence[str] = ()
    text_columns: int = 1  # these come first and align left; the others hold numbers

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.table, strict=True)]
        rows = [
            "  ".join(
                cell.ljust(width) if place < self.text_columns else cell.rjust(width)
                for place, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in self.table
        ]
        parts = (
            [self.title, *map(_wrapped, self.paragraphs)],
            rows,
            [*map(_wrapped, self.remarks)],
        )
        return _printable("\n\n".join("\n".join(lines) for lines in parts if lines))

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            sides = ["left"] * self.text_columns + ["right"] * len(cells)
            pairs = zip(cells, sides, strict=False)
            inside = (f'<{tag} style="text-align: {x}">{escape(c)}</{tag}>' for c, x in pairs)
            return f"<tr>{''.join(inside)}</tr>"

        parts = [f"<p><strong>{escape(self.title)}</strong></p>"]
        parts += [f"<p>{escape(each)}</p>" for each in self.paragraphs]
        if self.table:
            head, body = row(self.table[0], "th"), "".join(row(x, "td") for x in self.table[1:])
            parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
        parts += [f"<p><small>{escape(each)}</small></p>" for each in self.remarks]
        # The classes keep a notebook from reading dollar signs in a name as LaTeX.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _wrapped(text: str) -> str:
    return fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)


def _printable(text: str) -> str:
    """With a code for each character on which `print` would fail."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
