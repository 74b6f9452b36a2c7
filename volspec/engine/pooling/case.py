"""Ranks and tests one proxy, horizon and loss across datasets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from volspec.engine.pooling.sums import DatasetSummary, positions
from volspec.engine.scoring.cases import LossCase, deciding_losses
from volspec.engine.scoring.contribution import CaseKey
from volspec.engine.scoring.results import ACROSS_DATASETS
from volspec.engine.scoring.significance import Tester
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import Evaluation
from volspec.evaluation.inference import LossSample
from volspec.notes import Severity, listed

# With this many datasets or more, a caution names one that gives over half of a significant gain.
_FEWEST_FOR_SHARES = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class PooledCase:
    """The forecasters in `names` were all scored on each of `datasets`."""

    key: CaseKey
    names: Sequence[str]
    competes: np.ndarray
    complexity: np.ndarray
    datasets: Sequence[str]
    summaries: Mapping[str, DatasetSummary]  # of these datasets, and of those that are left out
    daily: np.ndarray | None  # [forecaster, date]; None where nothing is tested
    overlap: int  # the horizon, counted in pooled dates
    in_verdict: bool
    noun: str


def score_pooled(case: PooledCase, evaluation: Evaluation) -> Tables:
    tables = Tables(noun=case.noun)
    groups = dict.fromkeys(x.names for x in case.summaries.values())
    everyone = list(dict.fromkeys(name for group in groups for name in group))
    _note_left_out(case, everyone, tables)
    # [dataset, forecaster]: each dataset's part in the pooled mean loss
    kept = [case.summaries[name] for name in case.datasets]
    parts = np.array([x.scaled_sums[positions(case.names, x.names)] for x in kept])
    parts /= sum(x.forecasts for x in kept)
    means, places = parts.sum(axis=0), positions(case.names, everyone)
    rows = {x: np.full(len(everyone), np.nan) for x in ("mean_loss", "rank", "p_value", "included")}
    rows["mean_loss"][places], rows["rank"][places] = means, np.sort(means).searchsorted(means) + 1
    if case.daily is not None:
        is_deciding = case.in_verdict and case.key.loss in _deciding(evaluation)
        found = _test(case, case.daily, evaluation, is_deciding)
        for table, own in ACROSS_DATASETS.items():
            for part in found.parts(table):
                tables.add(own, **part)
        for part in found.parts("confidence_sets"):
            for column in ("p_value", "included"):
                rows[column][positions(part["model"], everyone)] = part[column]
        for note in found.parts("notes"):
            message = f"All datasets together. {note['message']}"
            tables.note(note["kind"], message, note["model"], severity=note["severity"])
        for check in found.parts("influential_days"):
            _note_dominant(case, parts, check, "caution" if is_deciding else "info", tables)
        if is_deciding:
            _note_decisive(case, parts, tables)
    ranked = [case.names[place] for place in np.argsort(means, kind="stable")]
    reference = next(iter([x for x in ranked if x in evaluation.tests.benchmarks] or ranked), None)
    tables.add(
        "panel_rankings",
        **case.key._asdict(),
        model=np.array(everyone, dtype=object),
        **rows,
        **_ratios_and_shares(list(case.summaries.values()), everyone, reference),
        relative_to=reference,
        n_pooled=len(case.datasets),
        n_dates=None if case.daily is None else case.daily.shape[1],
        in_verdict=case.in_verdict,
    )
    return tables


def _deciding(evaluation: Evaluation) -> tuple[str, ...]:
    return deciding_losses(evaluation.variance_losses) or evaluation.stored_losses


def _test(case: PooledCase, daily: np.ndarray, evaluation: Evaluation, is_deciding: bool) -> Tables:
    """The tests are always calibrated. A block length that was meant for others is not used."""
    if evaluation.tests.inference != "calibrated":
        tests = replace(evaluation.tests, inference="calibrated")
        bootstrap = replace(evaluation.bootstrap, block_length=None)
        evaluation = replace(evaluation, tests=tests, bootstrap=bootstrap)
    names, everyone = np.array(case.names, dtype=object), np.arange(len(case.names))
    tester = Tester(names, case.competes, case.complexity, evaluation, case.noun)
    proxy, horizon, loss = case.key
    sample = LossSample(daily, case.overlap)
    pooled = LossCase(proxy, loss, everyone, sample, None, is_deciding, own_horizon=horizon)
    with np.errstate(all="ignore"):
        return tester.test(pooled, everyone)


def _ratios_and_shares(
    summaries: Sequence[DatasetSummary], names: list[str], reference: str | None
) -> dict[str, np.ndarray]:
    """Each forecaster's are over the datasets on which it was scored."""
    places = {group: positions(group, names) for group in {x.names for x in summaries}}
    values = np.full((3, len(summaries), len(names)), np.nan)
    for row, each in enumerate(summaries):
        values[:, row, places[each.names]] = each.means, each.means - each.perfect, each.in_set
    means, excess, in_set = map(np.ma.masked_invalid, values)
    base = [names.index(reference)] if reference else None
    unknown = np.ma.array(np.zeros(means.shape), mask=True)
    ratios = excess / np.ma.masked_less_equal(excess[:, base], 0) if base else unknown
    figures = {
        "mean_ratio": ratios.mean(axis=0),
        "median_ratio": np.ma.median(ratios, axis=0),
        "win_share": (means == means.min(axis=1, keepdims=True)).mean(axis=0),
        "in_set_share": in_set.mean(axis=0),
        "better_share": (means < means[:, base] if base else unknown).mean(axis=0),
    }
    return {"datasets": means.count(axis=0), **{k: x.filled(np.nan) for k, x in figures.items()}}


def _note_left_out(case: PooledCase, everyone: Sequence[str], tables: Tables) -> None:
    proxy, horizon, _ = case.key
    start, names = f"the pooled losses against '{proxy}' leave out", {*case.names}
    severity: Severity = "caution" if case.in_verdict else "info"
    if partial := [name for name in everyone if name not in names]:
        message = f"{start} {listed(partial, 3)}, for lack of forecasts on some datasets."
        tables.note("pooling", message, horizon=horizon, severity=severity)
    pooled = {*case.datasets}
    if lacking := [name for name in case.summaries if name not in pooled]:
        message = f"{start} {listed(lacking, 3)}, where some forecasters were not scored."
        tables.note("pooling", message, horizon=horizon, severity=severity)


def _note_decisive(case: PooledCase, parts: np.ndarray, tables: Tables) -> None:
    """A dataset that changes the best forecaster, by more than all the others' differences."""
    totals = parts.sum(axis=0)
    best = totals.argmin()
    rivals = (totals - parts).argmin(axis=1) if len(parts) >= _FEWEST_FOR_SHARES else ()
    for place, rival in enumerate(rivals):
        gains = parts[:, rival] - parts[:, best]
        if gains[place] > np.abs(gains).sum() / 2:
            message = (
                f"{case.datasets[place]} alone puts {case.names[best]} first under {case.key.loss} "
                f"against '{case.key.proxy}'. Without it, {case.names[rival]} would be."
            )
            tables.note("pooling", message, horizon=case.key.horizon)


def _note_dominant(
    case: PooledCase, parts: np.ndarray, check: dict[str, Any], severity: Severity, tables: Tables
) -> None:
    benchmark, rival = positions([check["benchmark"], check["model"]], case.names)
    gains = parts[:, benchmark] - parts[:, rival]
    if len(gains) >= _FEWEST_FOR_SHARES and gains.max() > gains.sum() / 2 > 0:
        message = (
            f"{case.datasets[gains.argmax()]} alone gives {gains.max() / gains.sum():.0%} of the "
            f"pooled gain of {check['model']} over {check['benchmark']} under {case.key.loss} "
            f"against '{case.key.proxy}'."
        )
        tables.note("pooling", message, horizon=case.key.horizon, severity=severity)
