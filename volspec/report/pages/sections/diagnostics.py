"""Distribution and autocorrelation of the returns, or of a model's standardized residuals."""

from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd
from scipy import special

from volspec.frequency import DAILY, Frequency
from volspec.report import charts, columns
from volspec.report.blocks import Chart, Table
from volspec.report.columns import ColumnFormat
from volspec.report.scope import HERE, Scope
from volspec.report.verdict.wording import counted

# name -> lag -> statistic and p-value. The lag is None where there is none.
Diagnostics = Mapping[str, Mapping[int | None, tuple[float | None, float | None]]]

TAIL_POINTS = 60  # drawn one by one at each end of a Q-Q plot
FARTHEST = 12  # standard deviations
TESTS = {
    "jarque_bera": ("Jarque-Bera", "not normal"),
    "ljung_box": ("Ljung-Box", "the level can be forecast"),
    "ljung_box_squared": ("Ljung-Box on squares", "volatility clusters"),
    "arch_lm": ("Engle's ARCH LM", "volatility clusters"),
}


def read(scope: Scope, model: str | None) -> Diagnostics:
    whose = "model IS NULL" if model is None else "model = $model"
    found: dict[str, dict[int | None, tuple[float | None, float | None]]] = {}
    for name, lag, statistic, p_value in scope.rows(
        f"""SELECT name, lag, statistic, p_value FROM diagnostics
        WHERE {HERE} AND {whose} ORDER BY lag""",
        model=model,
    ):
        found.setdefault(name, {})[lag] = (statistic, p_value)
    return found


def moment(found: Diagnostics, name: str) -> float | None:
    return found.get(name, {}).get(None, (None, None))[0]


def tests(title: str, found: Diagnostics, samples: Mapping[str, str], note: str) -> Table:
    """`samples` maps the prefix of the stored names to the words that head its columns."""
    heads = [ColumnFormat("Test"), columns.fixed("Lags"), ColumnFormat("A small p-value says")]
    for words in samples.values():
        heads += [
            columns.fixed(f"Statistic{words}", 1),
            columns.p_value(f"P-value{words}"),
        ]
    rows = [
        (
            label,
            lag,
            meaning,
            *(x for prefix in samples for x in found.get(prefix + name, {}).get(lag, (None, None))),
        )
        for name, (label, meaning) in TESTS.items()
        for lag in found.get(name, {})
    ]
    return Table(title, heads, rows, note)


def correlograms(
    found: Diagnostics, titles: Mapping[str, str], frequency: Frequency
) -> list[Chart]:
    """Correlograms on one scale for comparison, with the 95% band of white noise."""
    frames = {
        name: pd.DataFrame(
            [(lag, value) for lag, (value, _) in found.get(name, {}).items() if value is not None],
            columns=["lag", "value"],
        )
        for name in titles
    }
    frames = {name: frame for name, frame in frames.items() if len(frame)}
    if not frames:
        return []
    band = 1.96 / np.sqrt(moment(found, "n") or 1)
    values = pd.concat(frames.values())["value"]
    domain = [min(values.min(), -1.5 * band), max(values.max(), 1.5 * band)]
    bars = (
        charts.layer()
        .mark_bar(size=7, color=charts.BLUE)
        .encode(
            x=charts.whole_x("lag", f"Lag ({frequency.plural})"),
            y=charts.y("value", "Correlation", domain=domain, nice=True),
            tooltip=[charts.tip("lag", "Lag", "d"), charts.tip("value", "Correlation", ".3f")],
        )
    )
    shade = charts.layer("band").mark_rect(color=charts.GREY, opacity=0.22)
    drawing = charts.stack(shade.encode(y="low:Q", y2="high:Q"), bars, height=140)
    limits = pd.DataFrame({"low": [-band], "high": [band]})
    return [
        Chart(titles[name], drawing, {"main": frame, "band": limits})
        for name, frame in frames.items()
    ]


def degrees_of_freedom(standardized: np.ndarray) -> float:
    """The maximum-likelihood estimate for Student's t with unit variance, to within 1%."""
    nu = np.geomspace(2.05, 100, 200)
    constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - np.log(nu - 2) / 2
    tails = np.log1p(standardized**2 / (nu[:, None] - 2)).mean(axis=1)
    return float(nu[np.argmax(constant - (nu + 1) / 2 * tails)])


def quantile_plots(values: pd.Series, what: str, frequency: Frequency = DAILY) -> list[Chart]:
    """Q-Q plots against the normal and a fitted t. The dense middle is downsampled."""
    ordered = np.sort(values.dropna().to_numpy(dtype=float))
    n = len(ordered)
    if n < 4 or ordered[0] == ordered[-1]:
        return []
    sample = (ordered - ordered.mean()) / ordered.std()
    tail = np.arange(min(TAIL_POINTS, n))
    places = np.unique(np.r_[tail, n - 1 - tail, np.linspace(0, n - 1, 150).astype(int)])
    places = places[np.abs(sample[places]) <= FARTHEST]
    far = int((np.abs(sample) > FARTHEST).sum())
    note = "Points on the dashed line fit this distribution."
    note += f" Off the scale: {counted(far, frequency.noun)}." * bool(far)
    chances, nu = (places + 0.5) / n, degrees_of_freedom(sample)
    laws = {
        "the normal": special.ndtri(chances),
        f"Student's t, {nu:.1f} degrees of freedom": special.stdtrit(nu, chances)
        * np.sqrt((nu - 2) / nu),
    }
    position = {
        "x": charts.x("expected", "Expected (standard deviations)"),
        "y": charts.y("seen", what),
    }
    tips = [charts.tip("expected", "Expected", ".2f"), charts.tip("seen", "Seen", ".2f")]
    line = charts.layer().mark_line(color=charts.GREY, strokeDash=[4, 3], strokeWidth=1)
    dots = charts.layer().mark_circle(size=22, color=charts.BLUE, opacity=0.7)
    drawing = charts.stack(
        line.encode(x=position["x"], y=alt.Y("expected:Q", title=what)),
        dots.encode(**position, tooltip=tips),
        height=220,
    )
    return [
        Chart(
            f"Q-Q plot against {law}",
            drawing,
            {"main": pd.DataFrame({"expected": expected, "seen": sample[places]})},
            note,
        )
        for law, expected in laws.items()
    ]
