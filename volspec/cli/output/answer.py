"""The first part of what `execute` prints: the verdict, the recommendation and the forecast."""

from collections.abc import Sequence

from volspec.cli.output.terminal import heading, say, table
from volspec.report.verdict.display import MOST_DATASETS
from volspec.report.verdict.findings import Study
from volspec.report.verdict.summary import StudyVerdict, Verdict
from volspec.report.verdict.wording import ahead, counted, set_name

MOST_HORIZONS = 5
_ROUND_HORIZONS = (5, 22, 60, 10, 20)


def some_horizons(
    horizons: Sequence[int], first: Sequence[int] = (), most: int = MOST_HORIZONS
) -> list[int]:
    """The horizons to show: the shortest, the longest, those in `first`, then round numbers."""
    middle = horizons[:: max(1, len(horizons) // most)]
    wanted = (horizons[0], horizons[-1], *first[: most - 2], *_ROUND_HORIZONS, *middle)
    return sorted([h for h in dict.fromkeys(wanted) if h in horizons][:most])


def show_verdict(answer: StudyVerdict) -> None:
    heading("Verdict")
    for sentence in answer.sentences:
        say(sentence)


def show_advice(study: Study, verdict: Verdict) -> None:
    """The recommendation and the forecast for one dataset."""
    if verdict.finding is None:
        return
    several = len(study.datasets) > 1
    if several:
        heading(f"Verdict on {verdict.dataset}")
        say(verdict)
    where = f" for {verdict.dataset}" * several
    heading(f"Recommendation{where}")
    say(verdict.recommendation)
    horizons = some_horizons(study.horizons, most=MOST_HORIZONS - 1)  # to leave room for the date
    rows = []
    for model in dict.fromkeys([verdict.leading_model, *(each.model for each in verdict.live)]):
        if own := {each.horizon: each for each in verdict.live if each.model == model}:
            cells = (_percent(own[h].annual_volatility) if h in own else "-" for h in horizons)
            rows.append([model, *cells, next(iter(own.values())).fit_date or "-"])
    if not rows:
        return
    if ranges := verdict.live_range:
        for end, label in enumerate(("lowest", "highest")):
            cells = (_percent(ranges[h][end]) if h in ranges else "-" for h in horizons)
            rows.append([f"{label} in the {set_name(study, short=True)}", *cells, ""])
    last = study.datasets[verdict.dataset].last_date
    heading(f"Forecast{where} from {last}, as annual volatility")
    columns = ["forecaster", *(counted(horizon, "day") for horizon in horizons), "fitted on"]
    table(columns, rows, "l" + "r" * (len(horizons) + 1))


def show_advice_by_dataset(answer: StudyVerdict) -> None:
    """Many datasets: a line for each."""
    scored = [(verdict, verdict.finding) for verdict in answer.datasets.values() if verdict.finding]
    if not scored:
        return
    rows = []
    for verdict, finding in scored[:MOST_DATASETS]:
        horizon = finding.case.horizon
        live, span = verdict.forecast(horizon), verdict.live_range.get(horizon)
        row = [verdict.dataset, verdict.recommended or "none"]
        row += [_percent(live.annual_volatility) if live else "-"]
        row += ["-".join(map(_percent, span)).replace("%-", "-") if span else "-"]
        rows.append([*row, str((live and live.fit_date) or "-")])
    heading(f"Recommendation and forecast, {ahead(scored[0][1].case.horizon)}")
    table(["dataset", "recommended", "now", "range", "fitted on"], rows, "llrrr")
    legend = (
        "Each is the simplest forecaster that cannot be told from the best. now is its forecast of "
        "annual volatility, and range covers the confidence set."
    )
    legend += " With none, now is the benchmark's." * any(x.recommended is None for x, _ in scored)
    if (more := len(scored) - MOST_DATASETS) > 0:
        legend += f" {counted(more, 'more dataset')} not shown."
    say(legend, "dim")


def _percent(volatility: float) -> str:
    return f"{volatility:.1f}%" if volatility >= 1 else f"{volatility:.2g}%"
