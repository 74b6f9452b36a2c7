"""Runs the tests over several horizons at once: of the benchmarks, and of the selection rules."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from volspec.engine.scoring.cases import EligibleForecasts, loss_sample
from volspec.engine.scoring.forecasters import Forecasters
from volspec.engine.scoring.significance import Tester
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import find_loss
from volspec.evaluation.duplicates import SAME_FORECAST, find_representatives
from volspec.evaluation.inference import Calibrated, LossSample
from volspec.evaluation.inference.horizons import JointTests
from volspec.evaluation.selection import ALL_RULES


@dataclass(frozen=True, eq=False)
class JointCase:
    """The losses of the same forecasters from the same origins, at several horizons."""

    proxy: str
    loss: str
    horizons: Sequence[int]
    days: int
    members: np.ndarray  # indices into `Forecasters.names`
    sample: Callable[[int], LossSample]  # by horizon; lazy, because there may be hundreds
    best_model: int | None = None  # the index of the single model with the lowest average loss
    rules: Mapping[str, np.ndarray] = field(default_factory=dict)  # rule -> strategy indices


def joint_cases(
    forecasters: Forecasters,
    eligible: Mapping[int, EligibleForecasts],
    tester: Tester,
    tables: Tables,
) -> Iterator[JointCase]:
    """`tables` already has the rankings, from which the best single model is taken."""
    place_of = {name: place for place, name in enumerate(forecasters.names)}
    ranked: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for part in tables.parts("rankings"):
        if part["horizon"] in eligible:
            ranked.setdefault((part["proxy"], part["loss"]), []).append(part)
    for (proxy, loss), parts in ranked.items():
        if len(parts) > 1:
            totals, counts = np.zeros((2, len(place_of)))
            for part in parts:
                places = np.array([place_of[name] for name in part["model"]])
                totals[places] += part["mean_loss"]
                counts[places] += 1
            for name in forecasters.names[(counts > 0) & (counts < len(parts))]:
                message = "Left out of the joint tests, since it lacks forecasts at some horizons."
                tables.note("excluded", message, name)
            members = np.flatnonzero(counts == len(parts))
            models = members[members < len(forecasters.models)]
            has_best = len(models) and forecasters.rules
            best = int(models[totals[models].argmin()]) if has_best else None
            horizons = sorted((part["horizon"] for part in parts), reverse=True)
            by_horizon = {horizon: eligible[horizon] for horizon in horizons}
            yield _joint_case(forecasters, tester, proxy, loss, by_horizon, members, best)


def _joint_case(
    forecasters: Forecasters,
    tester: Tester,
    proxy: str,
    loss: str,
    eligible: Mapping[int, EligibleForecasts],
    members: np.ndarray,
    best_model: int | None,
) -> JointCase:
    origins = forecasters.origins - max(eligible)
    targets = {horizon: each.target(proxy)[:origins] for horizon, each in eligible.items()}
    days = np.flatnonzero(reduce(np.logical_and, map(find_loss(loss).usable, targets.values())))

    def forecasts(horizon: int, places: np.ndarray) -> np.ndarray:
        own = eligible[horizon]
        is_all = np.array_equal(own.members, places)  # then nothing need be copied
        rows = own.variance[slice(None) if is_all else own.members.searchsorted(places), :origins]
        return rows if len(days) == origins else rows.take(days, axis=1)

    def same_forecasts(places: np.ndarray) -> np.ndarray:
        ends = np.hstack([forecasts(horizon, places) for horizon in (min(targets), max(targets))])
        return find_representatives(np.log(ends), SAME_FORECAST)

    tested_as = tester.representatives(members, same_forecasts)[members] if len(days) else members

    def sample(horizon: int) -> LossSample:
        influence = forecasters.dataset.scale_influence(proxy, horizon)
        values = targets[horizon][days], forecasts(horizon, tested_as)
        return loss_sample(loss, horizon, *values, None if influence is None else influence[days])

    return JointCase(
        proxy, loss, list(eligible), len(days), members, sample, best_model, forecasters.rules
    )


def test_jointly(tester: Tester, case: JointCase) -> Tables:
    """These tests are always calibrated, and choose their own block length."""
    tables, settings, members = Tables(noun=tester.noun), tester.evaluation.tests, case.members
    names, longest = tester.names[members], max(case.horizons)
    benchmarks = np.flatnonzero(tester.is_benchmark[members]).tolist()
    best = [] if case.best_model is None else [int(members.searchsorted(case.best_model))]
    if len(members) < 2 or not benchmarks + best:
        return tables
    if case.days < (needed := Calibrated.fewest_days(longest, None)):
        message = (
            f"No joint test of the horizons up to {longest} on only {case.days} {tester.noun}s; "
            f"it needs {needed}. List shorter ones under `tests.horizons`."
        )
        tables.note("short_sample", message, severity="info")
        return tables
    samples = map(case.sample, sorted(case.horizons, reverse=True))
    joint = JointTests(samples, benchmarks + best, tester.evaluation.bootstrap)
    key = {"proxy": case.proxy, "loss": case.loss}
    for benchmark in benchmarks:
        rivals = np.flatnonzero(tester.competes[members] & (names != names[benchmark]))
        for test, found, check in joint.superiority(benchmark, rivals, settings.spa_threshold):
            row = {**key, "horizon": np.nan, "benchmark": names[benchmark], "test": test}
            statistic, p_value = found.tests["spa_c"]
            overall = {"statistic": statistic, "p_value": p_value}
            tables.add("tests", **row, **overall, block_length=joint.block_length)
            each = {"statistic": found.statistics, "p_value": found.stepm}
            tables.add("comparisons", **row, model=names[rivals], **each)
            if check:
                tables.add("influential_days", **row, **check.row(names[rivals]))
    for model in best:
        everyone = np.concatenate(list(case.rules.values()))
        rules = {ALL_RULES: everyone, **case.rules}
        groups = [np.flatnonzero(np.isin(members, places)) for places in rules.values()]
        results = joint.in_groups(model, groups, settings.spa_threshold)
        for rule, rivals, forms in zip(rules, groups, results, strict=True):
            for test, found, check in forms:
                statistic, p_value = found.tests["spa_c"]
                strategy = names[rivals[found.weighted.argmax()]]
                row = {"rule": rule, "model": names[model], "strategy": strategy, "test": test}
                row |= {"statistic": statistic, "p_value": p_value}
                stands = check is None or check.stands
                tables.add("selection_tests", **key, **row, rests_on_few_days=not stands)
    return tables
