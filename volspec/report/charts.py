"""The kinds of chart that several pages share.

A user's text only ever enters as data or as a plain title, never as a field name or an expression.
Colours follow Okabe and Ito (2008), and work on light and dark backgrounds.
"""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from volspec.frequency import Frequency
from volspec.report.blocks import Chart

BLUE, ORANGE, GREEN, PINK, SKY, RED = (
    "#2a7fc1",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
)
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED)
GREY = "#8b929b"
FAINT = "#8b929b38"
INK = "currentColor"
MOST_POINTS = 1_200  # of one line
LONGEST_Y_TITLE = 28  # characters; the unit of a longer one gets its own line

_DAY_FORMATS: Any = {
    **dict.fromkeys(("quarter", "month"), "%b %Y"),
    **dict.fromkeys(("week", "date"), "%d %b"),
    "year": "%Y",
    "hours": " ",
}
_MILLISECONDS_A_DAY = 86_400_000
_TICKS = alt.ExprRef(expr="ceil(width / 90)")

# Validating every Altair object would take longer than the queries. Browser tests check the charts.
alt.utils.schemapi.disable_debug_mode()


def layer(name: str = "main") -> alt.Chart:
    return alt.Chart(alt.NamedData(name=name))


def stack(*layers: Any, height: int = 280) -> alt.LayerChart:
    chart = alt.LayerChart(layer=[], height=height)
    chart.layer = list(layers)  # the constructor would needlessly copy and hash each layer
    return chart


def tip(field: str, title: str, format: str | None = None) -> alt.Tooltip:
    if format is None:
        return alt.Tooltip(field=field, type="nominal", title=title)
    return alt.Tooltip(field=field, type="quantitative", title=title, format=format)


def day_tip(title: str = "Date") -> alt.Tooltip:
    unit: Any = "utcyearmonthdate"
    return alt.Tooltip(field="date", type="temporal", timeUnit=unit, title=title, format="%Y-%m-%d")


def day_axis(frequency: Frequency) -> alt.X:
    """Dates, with ticks that are no closer than the rows."""
    ticks = alt.ExprRef(expr="max(3, floor(width / 130))")
    step = frequency.shortest * _MILLISECONDS_A_DAY or alt.Undefined
    axis = alt.Axis(
        grid=False, tickCount=ticks, tickMinStep=step, labelOverlap=True, format=_DAY_FORMATS
    )
    return alt.X(field="date", type="temporal", title=None, scale=alt.Scale(type="utc"), axis=axis)


def x(field: str, title: str | None, **scale: Any) -> alt.X:
    axis = alt.Axis(tickCount=_TICKS, labelOverlap=True)
    options = alt.Scale(**{"zero": False, **scale})
    return alt.X(field=field, type="quantitative", title=title, scale=options, axis=axis)


def whole_x(field: str, title: str | None, **scale: Any) -> alt.X:
    """An axis of days or ranks, which has no ticks between whole numbers."""
    across = x(field, title, nice=False, padding=10, **scale)
    return across.axis(tickCount=_TICKS, tickMinStep=1, format="d")


def y(field: str, title: str | None, **scale: Any) -> alt.Y:
    options = alt.Scale(**{"zero": False, **scale})
    axis = alt.Axis(tickCount=5)
    what, bracket, unit = (title or "").partition(" (")
    shown = [what, f"({unit}"] if title and bracket and len(title) > LONGEST_Y_TITLE else title
    return alt.Y(field=field, type="quantitative", title=shown, scale=options, axis=axis)


def y_within(
    values: pd.Series, title: str | None, limits: tuple[float, float] | None
) -> tuple[alt.Y, int]:
    """An axis for `value` that ignores outliers, and the number of values clipped to it."""
    off = int((~values.dropna().between(*limits)).sum()) if limits else 0
    scale = {"domain": limits, "clamp": True, "nice": False, "padding": 8} if off else {}
    return y("value", title, **scale), off


def names_y(field: str, order: Sequence[str]) -> alt.Y:
    axis = alt.Axis(labelLimit=260, ticks=False, domain=False, labelOverlap=False, labelPadding=6)
    return alt.Y(
        field=field, type="nominal", title=None, scale=alt.Scale(domain=list(order)), axis=axis
    )


def colours(names: Sequence[str], palette: Sequence[str] = PALETTE, columns: int = 3) -> alt.Color:
    """The colour encoding of the field `series`, with the legend above the chart."""
    legend = alt.Legend(orient="top", title=None, labelLimit=260, columns=columns, symbolOpacity=1)
    scale = alt.Scale(domain=list(names), range=list(palette[: len(names)]))
    return alt.Color(field="series", type="nominal", scale=scale, legend=legend)


def level(value: float = 0, dashed: bool = False) -> alt.Chart:
    """A horizontal reference line."""
    once = layer().transform_aggregate(rows="count()")
    line = once.mark_rule(color=GREY, strokeDash=[4, 3 * dashed])
    return line.encode(y=alt.YDatum(value, type="quantitative"))


def thinned(frame: pd.DataFrame, by: str | None = None, most: int = MOST_POINTS) -> pd.DataFrame:
    """Downsample long series to the highs and lows of `value`, which look the same when drawn.

    Even fewer points are marked `hover`, because the browser needs an element for each.
    """
    frame = frame.dropna(subset="value").reset_index(drop=True)
    values = frame["value"].to_numpy()
    drawn, hover = np.zeros((2, len(frame)), dtype=bool)
    for places in frame.groupby(by).indices.values() if by else [np.arange(len(frame))]:
        drawn[places[_extremes(values[places], most)]] = True
        hover[places[_extremes(values[places], most // 5)]] = True
    return frame.assign(hover=hover)[drawn | hover]


def _extremes(values: np.ndarray, most: int) -> np.ndarray:
    """The indices of both ends, and of the minimum and maximum in each of most/2 segments."""
    places = np.arange(len(values))
    if len(values) <= most:
        return places
    stretch = places * (most // 2) // len(values)
    order, starts = np.lexsort((values, stretch)), np.flatnonzero(np.diff(stretch, prepend=-1))
    return np.r_[0, -1, order[starts], order[starts - 1]]


def sampled(frame: pd.DataFrame, frequency: Frequency) -> tuple[pd.DataFrame, str]:
    """Downsample a scatter plot to evenly spaced days. Also return a note that says so."""
    step = len(frame) // (2 * MOST_POINTS) + 1
    return frame[::step], f" Dots show one {frequency.noun} in {step}." * (step > 1)


def lines(
    across: alt.X,
    up: alt.Y,
    colour: alt.Color | None,
    tips: Sequence[alt.Tooltip],
    *,
    points: bool = False,
    name: str = "main",
    width: float = 1.6,
) -> list[alt.Chart]:
    """Lines, and over them points that carry the tooltips and are invisible unless `points`."""
    base = layer(name).encode(x=across, y=up, color=colour or alt.value(BLUE))
    return [
        base.mark_line(strokeWidth=width, strokeJoin="round", opacity=0.9),
        base.transform_filter("datum.hover !== false")
        .mark_circle(size=45 if points else 160, opacity=int(points))
        .encode(tooltip=list(tips)),
    ]


def timeline(
    rows: Sequence[str], palette: Sequence[str], label: str, frequency: Frequency
) -> alt.LayerChart:
    """Intervals from `date` to `until`, on one row for each `series`."""
    spells = (
        layer()
        .mark_bar(height=alt.RelativeBandSize(0.7), minBandSize=1, aria=False)
        .encode(
            x=day_axis(frequency),
            x2="until:T",
            y=names_y("series", rows),
            color=colours(rows, palette).legend(None),
            tooltip=[tip("series", label), day_tip("From")],
        )
    )
    return stack(spells, height=22 * len(rows) + 6)


def heat_map(
    title: str,
    frame: pd.DataFrame,
    rows: Sequence[str],
    columns: Sequence[str],
    labels: tuple[str, str, str],
    note: str = "",
) -> Chart:
    """Percentages in `value`, by `row` and `column`. `labels` name those three in that order."""
    axis = alt.Axis(orient="top", labelAngle=-35 * (len(columns) > 12), ticks=False, domain=False)
    scale = alt.Scale(domain=list(columns))
    base = layer().encode(
        x=alt.X(field="column", type="nominal", title=None, scale=scale, axis=axis),
        y=names_y("row", rows),
        tooltip=[tip("row", labels[1]), tip("column", labels[2]), tip("value", labels[0], ".1f")],
    )
    shade = alt.Color(
        field="value",
        type="quantitative",
        scale=alt.Scale(domain=[0, 100], range=["#f1f6fb", "#9cc4e4", "#14568f"]),
        legend=alt.Legend(title=labels[0], gradientLength=110),
    )
    figures = base.mark_text(fontSize=12).encode(
        text=alt.Text(field="value", type="quantitative", format=".0f"),
        color=alt.condition("datum.value > 72", alt.value("white"), alt.value("#14202b")),
    )
    cells = base.mark_rect(stroke="#8b929b55", strokeWidth=0.5).encode(color=shade)
    return Chart(title, stack(cells, figures, height=24 * len(rows) + 10), {"main": frame}, note)


def bulk(values: pd.Series, reach: float = 3) -> tuple[float, float]:
    """The range of the values within `reach` interquartile ranges of the quartiles."""
    low, high = values.quantile([0.25, 0.75])
    spread = reach * (high - low)
    inside = values[values.between(low - spread, high + spread)] if spread else values
    return float(inside.min()), float(inside.max())
