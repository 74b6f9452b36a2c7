"""What a page is made of. Every string is plain text, which a renderer must escape."""

import hashlib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, Self

import altair as alt
import pandas as pd

from volspec.report.columns import ColumnFormat
from volspec.report.export import FORMATS, Row

Tone = Literal["answer", "caution", "info"]

_CODE = re.compile(r"(?<![^ (])`[^`\n]+`(?![^ .,:;)])")

# Text takes the page's colour, so that one chart serves a light and a dark page.
_LINE = "rgba(135, 143, 154, 0.28)"
_TEXT = {
    "labelColor": "currentColor",
    "titleColor": "currentColor",
    "labelFontSize": 12,
    "titleFontSize": 12,
    "titleFontWeight": 400,
}
_LOOK = {
    "autosize": {"type": "fit-x", "contains": "padding"},
    "config": {
        "background": "transparent",
        "view": {"stroke": None},
        "axis": {
            **_TEXT,
            "domainColor": _LINE,
            "gridColor": _LINE,
            "tickColor": _LINE,
            "titlePadding": 10,
        },
        "axisX": {"grid": False},
        "legend": _TEXT,
        "circle": {"aria": False},  # a label for each of thousands of dots helps no reader
    },
}


class Prose(str):
    """Text whose spans between backticks are shown as code. Backticks within `names` stay."""

    parts: Sequence[str]  # text and code by turns

    def __new__(cls, text: str, names: Collection[str] = ()) -> Self:
        prose, hidden = super().__new__(cls, text), text
        for name in sorted(names, key=len, reverse=True):
            hidden = hidden.replace(name, "x" * len(name))
        edges = [edge for span in _CODE.finditer(hidden) for edge in (span.start(), span.end() - 1)]
        prose.parts = [text[a + 1 : b] for a, b in pairwise([-1, *edges, len(text)])]
        return prose


@dataclass(frozen=True)
class Heading:
    text: str
    note: str = ""


@dataclass(frozen=True)
class Remark:
    text: str


@dataclass(frozen=True)
class Callout:
    title: str
    lines: Sequence[str] = ()
    tone: Tone = "info"


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Terms:
    """Pairs of a term and what it means."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Code:
    text: str
    title: str = ""


@dataclass(frozen=True)
class Equation:
    latex: str


@dataclass(frozen=True)
class Table:
    """`rows` keep every digit, for sorting and export. A `folded` table starts collapsed."""

    title: str
    columns: Sequence[ColumnFormat]
    rows: Sequence[Row]
    note: str = ""
    folded: bool = False

    def export(self, format: str) -> str:
        return FORMATS[format]([column.label for column in self.columns], self.rows)

    def file_name(self, ending: str) -> str:
        stem = "-".join(re.findall("[a-z0-9]+", self.title.lower()))[:60]
        return f"{stem or 'table'}.{ending}"


@dataclass(frozen=True, eq=False)
class Chart:
    """An Altair chart, and the frames that it names. Altair is slow to copy and check data."""

    title: str
    drawing: alt.TopLevelMixin
    frames: Mapping[str, pd.DataFrame]
    note: str = ""

    @cached_property
    def data(self) -> dict[str, pd.DataFrame]:
        """With dates as the milliseconds that Vega reads, whatever the browser's time zone."""
        return {
            name: frame.assign(
                **{
                    str(column): (days - pd.Timestamp(0)) / pd.Timedelta(milliseconds=1)
                    for column, days in frame.select_dtypes("datetime").items()
                }
            ).reset_index(drop=True)
            for name, frame in self.frames.items()
        }

    @cached_property
    def records(self) -> dict[str, str]:
        return {name: frame.to_json(orient="records") for name, frame in self.data.items()}

    @cached_property
    def spec(self) -> dict[str, Any]:
        """Vega-Lite without the data. A hash of the data makes browsers redraw on a change."""
        digest = hashlib.sha256("".join(self.records.values()).encode()).hexdigest()
        # On a canvas, which Streamlit would choose for many marks, currentColor is always black.
        extras = {"digest": digest, "embedOptions": {"renderer": "svg"}}
        return {**self.drawing.to_dict(validate=False), **_LOOK, "usermeta": extras}


@dataclass(frozen=True)
class ChartGrid:
    """Charts side by side."""

    charts: Sequence[Chart]
    across: int = 2


@dataclass(frozen=True)
class Choice:
    """Something that the reader picks. `key` is its name in the URL."""

    key: str
    label: str
    options: Mapping[str, str]  # value -> how it is shown
    picked: tuple[str, ...]
    most: int | None = 1  # None for any number
    help: str = ""  # never a user's text: the dashboard reads it as Markdown

    @property
    def value(self) -> str:
        return self.picked[0]


@dataclass(frozen=True)
class Choices:
    """A row of controls. The report has no controls, so titles must name what was picked."""

    choices: Sequence[Choice]


Static = Heading | Remark | Callout | Tiles | Terms | Code
Block = Static | Equation | Table | Chart | ChartGrid | Choices

DOWNLOADS = (("CSV", "csv", "csv", "text/csv"), ("LaTeX", "latex", "tex", "application/x-tex"))
