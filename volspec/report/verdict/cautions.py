"""Reasons to trust a verdict less, drawn from the stored results."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from volspec.report.verdict.findings import LEVEL, RISK_PROXY, Finding, Span, Study, one_of
from volspec.report.verdict.live import LiveForecast
from volspec.report.verdict.priority import Caution
from volspec.report.verdict.wording import counted, listed
from volspec.store import Reader

FEW_PERIODS = 50  # non-overlapping forecast periods
BIAS = 1.25  # caution if a proxy's mean and the returns' variance differ by a larger factor
SLIGHT_GAIN = 0.002
STALE_FIT = timedelta(days=366)
_NOISIEST = ("squared_return", "sample_variance")
_OF_ANY_FORECASTER = ("suspect_value", "unit", "kept_state")
_OUTCOMES = {"beaten": "beaten", "mixed": "beaten under only some", "not_beaten": "not beaten"}


def design_cautions(reader: Reader, study: Study, finding: Finding) -> list[Caution]:
    """The cautions that follow from the spec, and so apply to every dataset."""
    return [Caution("design", "spec", text) for text in _design(reader, study, finding)]


def _design(reader: Reader, study: Study, finding: Finding) -> Iterator[str]:
    if study.format < 2 and study.n_forecasters > 1:
        yield (
            "This run has the tests of an older volspec, which reject too often, above all with a "
            f"scaled proxy or beyond one {study.frequency.noun}. Execute the study again for "
            "calibrated tests."
        )
    if not study.benchmarks and study.n_forecasters > 1:
        yield "There is no benchmark, and so no SPA test. Name one under `tests.benchmarks`."
    fragile = [each.loss for each in finding.losses if not each.robust]
    if len(fragile) == len(finding.losses):
        yield (
            f"This verdict rests on {listed(fragile)}, under which a wrong forecast can beat the "
            "true one when the proxy is noisy (Patton 2011). Add qlike or mse2 to `losses`."
        )
    elif fragile:
        noisy = reader.rows(
            "SELECT proxy FROM proxy_details WHERE study = ? AND dataset = ? AND type IN (?, ?)",
            [study.name, finding.case.dataset, *_NOISIEST],
        ).rows
        example = f", above all against {noisy[0][0]}" if noisy else ""
        yield (
            f"{listed(fragile)} can rank a wrong forecast first under a noisy proxy{example} "
            f"(Patton 2011). The verdict uses only {listed(x.loss for x in finding.deciding)}."
        )


@dataclass(frozen=True)
class Soundness:
    """What the cautions on some datasets need from the store."""

    forecasters: Sequence[str]  # in the study's order
    proxy_ratios: Mapping[tuple[str, str], float | None]  # dataset and proxy -> mean / variance
    # Dataset -> counts of fits, failed fits and models with failures.
    fits: Mapping[str, Sequence[int]]
    # Dataset -> forecaster and caution.
    notes: Mapping[str | None, Sequence[tuple[str | None, Caution]]]

    def noted(self, dataset: str | None, named: Collection[str] = ()) -> Iterator[Caution]:
        """The notes that are cautions: the general ones, and those on the `named` forecasters.

        So is what may explain why any other forecaster lost, or why it was left out.
        """
        notes = self.notes.get(dataset, ())
        left_out = {model for model, caution in notes if caution.kind == "excluded"}
        for model, caution in notes:
            explains = caution.kind == "missing_value" and model in left_out
            if model is None or model in named or explains or caution.kind in _OF_ANY_FORECASTER:
                yield caution.after(f"{model}: ") if model else caution


def read_soundness(reader: Reader, study: Study, datasets: Sequence[str]) -> Soundness:
    here = f"study = ? AND {one_of('dataset', datasets)}"
    order = "SELECT model FROM model_details WHERE study = ? ORDER BY position"
    ratios = f"""SELECT dataset, proxy, avg(p.value) / nullif(var_pop(r.value), 0)
        FROM proxies p JOIN returns r USING (study, dataset, date)
        JOIN proxy_details d USING (study, dataset, proxy) JOIN datasets USING (study, dataset)
        WHERE {here} AND date >= first_scored
            AND NOT d.scaled AND NOT {one_of("d.type", _NOISIEST)} GROUP BY ALL"""
    fits = f"""SELECT dataset, count(*), count(*) FILTER (status IN ('carried', 'failed')),
            count(DISTINCT model) FILTER (status IN ('carried', 'failed'))
        FROM fits WHERE {here} GROUP BY ALL"""
    notes: dict[str | None, list[tuple[str | None, Caution]]] = {}
    for dataset, model, kind, message in reader.rows(
        f"""SELECT dataset, model, kind, message FROM notes
        WHERE severity = 'caution' AND study = ?
            AND (dataset IS NULL OR {one_of("dataset", datasets)})
        ORDER BY model NULLS FIRST, kind, message""",
        [study.name],
    ).rows:
        notes.setdefault(dataset, []).append((model, Caution("note", kind, message)))
    return Soundness(
        [model for (model,) in reader.rows(order, [study.name]).rows],
        {(dataset, proxy): x for dataset, proxy, x in reader.rows(ratios, [study.name]).rows},
        {dataset: counts for dataset, *counts in reader.rows(fits, [study.name]).rows},
        notes,
    )


def dataset_cautions(
    soundness: Soundness, study: Study, finding: Finding, other_proxies: Sequence[Finding]
) -> list[Caution]:
    benchmark = finding.toughest(study.benchmarks)
    by_kind = {
        "few_forecasts": _few_forecasts(finding),
        "bias": _bias(soundness, finding),
        "slight_gain": _slight_gains(finding, benchmark),
        "proxy": _proxy_matters(finding, benchmark, other_proxies),
        "untested_leader": _untested_leader(finding),
        "absent": _absent(soundness, finding),
        "failed_fits": _failures(soundness, finding),
    }
    return [Caution("result", kind, text) for kind, texts in by_kind.items() for text in texts]


def pooled_cautions(finding: Finding, benchmark: str | None) -> list[Caution]:
    texts = *_few_forecasts(finding), *_slight_gains(finding, benchmark), *_untested_leader(finding)
    return [Caution("result", "pooled", f"All datasets together. {text}") for text in texts]


def _few_forecasts(finding: Finding) -> Iterator[str]:
    first, horizon = finding.deciding[0], finding.case.horizon
    if first.n and first.n // horizon < FEW_PERIODS:
        periods = f", or {first.n // horizon} that do not overlap" if horizon > 1 else ""
        tests = ", and the tests can find only large differences" * bool(first.recommendation)
        yield (
            f"Only {counted(first.n, 'forecast')} could be scored{periods}: ranks are "
            f"unsteady{tests}."
        )


def _proxy_matters(
    finding: Finding, benchmark: str | None, other_proxies: Sequence[Finding]
) -> Iterator[str]:
    for other in other_proxies:
        outcomes = finding.outcome(benchmark), other.outcome(benchmark)
        if outcomes[0] != outcomes[1] and "untested" not in outcomes:
            detail = " of the losses" * (outcomes[1] == "mixed")
            yield (
                f"The proxy matters: against {other.case.proxy}, {benchmark} is "
                f"{_OUTCOMES[outcomes[1]]}{detail}."
            )


def _untested_leader(finding: Finding) -> Iterator[str]:
    first = finding.deciding[0]
    leader = next(iter(first.standings.values()))
    if leader.rank < first.best.rank:
        yield (
            f"{leader.model} has a lower {first.loss} than any model, but `competitors: models` "
            "keeps it out of the tests and the verdict."
        )


def forecast_cautions(
    span: Span, leading_model: str | None, shown: Sequence[LiveForecast]
) -> Iterator[Caution]:
    last_date, frequency = span.last_date, span.frequency
    own = [each for each in shown if each.model == leading_model]
    if leading_model and not own:
        yield Caution(
            "result",
            "no_forecast",
            f"{leading_model} has no forecast from {last_date}, the last {frequency.noun}, so none "
            f"is shown. If its forecasts come from a file, add one for the {frequency.plural} "
            "after that.",
        )
    fit_date = next((each.fit_date for each in own or shown if each.fit_date), None)
    yield from stale_fit(span, fit_date)


def stale_fit(span: Span, fit_date: date | None) -> Iterator[Caution]:
    if fit_date and span.last_date - fit_date > STALE_FIT:
        yield Caution(
            "result",
            "stale_fit",
            f"The forecast uses estimates from {fit_date}. To refit on the {span.frequency.plural} "
            "since then, set `estimation: {scheme: expanding}`, or a lower `refit_every`.",
        )


def _slight_gains(finding: Finding, benchmark: str | None) -> Iterator[str]:
    """A near copy of the benchmark can beat it significantly, but by a tiny amount."""
    for each in finding.deciding:
        if (
            benchmark
            and benchmark in each.standings
            and finding.evidence(benchmark).get(each.loss, 1) <= LEVEL
        ):
            own = each.standings[benchmark].mean_loss
            gain = own - each.best.mean_loss
            # qlike moves by a constant with the unit of returns: only its differences have a size.
            if gain < SLIGHT_GAIN * (1 if each.loss == "qlike" else abs(own)):
                yield (
                    f"Under {each.loss} the gain on {benchmark} is significant but slight: "
                    f"{each.best.mean_loss:.5g} against {own:.5g}."
                )


def _bias(soundness: Soundness, finding: Finding) -> Iterator[str]:
    """Robust losses rank correctly only if the proxy is unbiased for the returns' variance."""
    case = finding.case
    ratio = soundness.proxy_ratios.get((case.dataset, case.proxy))
    if ratio is not None and not 1 / BIAS <= ratio <= BIAS:
        yield (
            f"{case.proxy} averages {ratio:.0%} of the variance of the scored returns, which "
            f"favours forecasts that are too {'low' if ratio < 1 else 'high'}. "
            "`scale: true` corrects that."
        )


def _absent(soundness: Soundness, finding: Finding) -> Iterator[str]:
    absent = [x for x in soundness.forecasters if x not in finding.deciding[0].standings]
    if absent and finding.case.proxy != RISK_PROXY:
        yield f"Left out for lack of usable forecasts: {listed(absent, 3)}."


def _failures(soundness: Soundness, finding: Finding) -> Iterator[str]:
    fits, unsound, models = soundness.fits.get(finding.case.dataset, (0, 0, 0))
    if unsound:
        yield (
            f"{unsound:,} of {counted(fits, 'fit')} failed, in {counted(models, 'model')}. "
            "Where a model had earlier estimates, it kept them."
        )
