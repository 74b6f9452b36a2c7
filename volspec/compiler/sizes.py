"""Whether each dataset is long enough for the study, and the study small enough to hold."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from volspec import limits
from volspec.compiler.faults import Faults
from volspec.compiler.plan import Plan
from volspec.compiler.risk import sample_needed
from volspec.data import Dataset
from volspec.data.messages import some
from volspec.data.sources import names_assets
from volspec.errors import InputError
from volspec.evaluation import check_bootstrap_size
from volspec.notes import Note
from volspec.spec.data import DatasetEntry
from volspec.spec.study import Draft


def _neediest(plan: Plan) -> tuple[str, int]:
    """The model that needs the longest window, and that length."""
    horizon, found = plan.forecasting.all_horizons[-1], ("", 0)
    for model in plan.models:
        if (needed := model.min_observations_at(horizon)) > found[1]:
            found = (
                model.name + f" at horizon {horizon}" * (needed > model.min_observations),
                needed,
            )
        needed = sample_needed(model, levels := plan.forecasting.risk_levels)
        if needed > found[1] and model.estimator.tail_sample == "residuals":
            found = f"{model.name} at the level {levels[0]:g}", needed
    return found


def check_window(plan: Plan, spec: Draft, faults: Faults) -> None:
    window, (neediest, needed) = plan.estimation.window, _neediest(plan)
    if window and window < needed:
        faults.add(
            f"A window of {window} {plan.frequency.noun}s is too short for {neediest}, "
            f"which needs {needed}.",
            "Lengthen it, or leave out the larger models.",
            spec.estimation.line("window"),
        )


def _needed_for_one_fit(plan: Plan) -> tuple[str, int]:
    who, needed = _neediest(plan)
    if plan.estimation.scheme == "rolling" and (plan.estimation.window or 0) >= needed:
        return "the window", plan.estimation.window or 0
    return who, needed


def long_enough(plan: Plan) -> list[Dataset]:
    needed = _needed_for_one_fit(plan)[1]
    return [dataset for dataset in plan.datasets if len(dataset.dates) >= needed]


def with_nothing_scored(plan: Plan, spec: Draft, faults: Faults) -> Plan:
    """All days serve the estimation. A dataset that is too short is left out, unless all are."""
    who, needed = _needed_for_one_fit(plan)
    kept = [replace(x, first_scored=len(x.dates)) for x in long_enough(plan)]
    notes = plan.notes
    if short := [f"{x.name} has {len(x.dates):,}" for x in plan.datasets if len(x.dates) < needed]:
        noun, listed = plan.frequency.noun, some(short, len(short), 10)
        message = f"{who} needs {needed:,} {noun}s, and {listed}."
        notes = (Note("dropped_rows", f"Some datasets have no forecasts: {message}"), *notes)
        if not kept:
            remedy = "Use more data, a shorter window or smaller models."
            faults.add(f"There is too little data: {message}", remedy, spec.line("datasets"))
    return replace(plan, datasets=tuple(kept), notes=notes)


def check_periods(plan: Plan, spec: Draft, faults: Faults) -> None:
    for period in plan.evaluation.tests.periods if plan.datasets else ():
        if not any(dataset.scored_days(period.first, period.last) for dataset in plan.datasets):
            first = min(dataset.dates[dataset.first_scored] for dataset in plan.datasets)
            last = max(dataset.dates[-1] for dataset in plan.datasets)
            faults.add(
                f"The period '{period.name}' has none of the scored {plan.frequency.noun}s, "
                f"{first} to {last}.",
                "Move it, or set an earlier `evaluate_from`.",
                spec.tests.line("periods", period.name),
            )


class _Shortfall(NamedTuple):
    message: str
    remedy: str
    key: tuple[str, ...] = ()  # none for the dataset's `evaluate_from`


def _shortfalls(plan: Plan, dataset: Dataset, neediest: str, needed: int) -> Iterator[_Shortfall]:
    before, scored = dataset.first_scored, len(dataset.returns) - dataset.first_scored
    noun = dataset.frequency.noun
    rows = "returns" if dataset.has_returns else f"{noun}s"
    has = f"'{dataset.name}' has {before:,} {rows} before its first scored {noun}"
    has += f", {dataset.dates[before]},"
    if plan.estimation.window and plan.estimation.window > before:
        remedy = "Shorten the window, or set a later `evaluate_from`."
        yield _Shortfall(f"{has} and the window needs {plan.estimation.window:,}.", remedy)
    elif needed > before:
        remedy = "Use more data, or set a later `evaluate_from`."
        yield _Shortfall(f"{has} and {neediest} needs {needed:,}.", remedy)
    has = f"'{dataset.name}' has {scored:,} scored {noun}s, too few for"
    if (longest := plan.forecasting.horizons[-1]) > scored:
        remedy = "Shorten the horizons, or set an earlier `evaluate_from`."
        yield _Shortfall(f"{has} a horizon of {longest}.", remedy, ("horizons",))
    if (longest := plan.forecasting.risk_horizons[-1]) > scored:
        remedy = "Shorten `risk.horizons`, or set an earlier `evaluate_from`."
        yield _Shortfall(f"{has} a VaR over {longest}.", remedy, ("risk", "horizons"))


def without_short_assets(plan: Plan, entry_of: Mapping[str, DatasetEntry], spec: Draft) -> Plan:
    """A new listing must not stop a study. Many short assets, or listed ones, remain a fault."""
    reasons: dict[str, str] = {}
    need = _neediest(plan)
    for entry in spec.datasets.values():
        if not names_assets(entry.assets):
            own = [x for x in plan.datasets if entry_of[x.name] is entry]
            short = {
                x.name: y.message for x in own if (y := next(_shortfalls(plan, x, *need), None))
            }
            reasons |= short if 2 * len(short) <= len(own) else {}
    notes = (Note("dropped_rows", f"Left out: {reason}") for reason in reasons.values())
    kept = tuple(x for x in plan.datasets if x.name not in reasons)
    return replace(plan, datasets=kept, notes=(*notes, *plan.notes))


def check_dataset(
    plan: Plan, dataset: Dataset, entry: DatasetEntry, spec: Draft, faults: Faults
) -> None:
    for message, remedy, key in _shortfalls(plan, dataset, *_neediest(plan)):
        line = spec.line(*key) if key else entry.line("evaluate_from") or spec.line("datasets")
        faults.add(message, remedy, line)
    before, scored = dataset.first_scored, len(dataset.returns) - dataset.first_scored
    noun, horizons = dataset.frequency.noun, plan.forecasting.horizons
    forecasts = len(plan.forecasters) * (scored + min(plan.run_up, before)) * len(horizons)
    with faults.at(spec.line("horizons")):
        if forecasts > limits.FORECASTS:
            what = f"forecasts for one dataset (forecasters x {noun}s x horizons)"
            raise InputError(limits.exceeded(what, forecasts, limits.FORECASTS))
    with faults.at(spec.line("bootstrap", "replications")):
        replications = plan.evaluation.bootstrap.replications
        check_bootstrap_size(replications, len(plan.forecasters), scored, noun)
