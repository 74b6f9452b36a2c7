"""The compiler's entry point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from volspec.compiler import missing_returns, risk, sizes, sources
from volspec.compiler.faults import Faults
from volspec.compiler.grid import ModelGrid
from volspec.compiler.plan import Plan
from volspec.compiler.regressions import check_shares
from volspec.compiler.settings import (
    estimation_of,
    evaluation_of,
    forecasting_of,
    plainest_garch,
    plainest_har,
)
from volspec.compiler.short_windows import with_window_notes
from volspec.compiler.user_code import check_criteria, learner_notes
from volspec.data import Dataset
from volspec.evaluation import Evaluation
from volspec.frequency import DAILY, common_frequency
from volspec.models.catalog.regression.families import REGRESSIONS
from volspec.notes import Note
from volspec.spec.models import ModelEntry
from volspec.spec.reading import SpecSource, read_spec
from volspec.spec.study import Draft


def compile_study(
    source: SpecSource, plugins: Mapping[str, object] | None = None, live: bool = False
) -> Plan:
    """Read a spec and its data. Raises one InputError with every fault found in either.

    `plugins` has the user's functions and objects that the spec may name. A `live` plan scores
    no day: it forecasts from the last one, at the horizons of `risk` too.
    """
    reading = read_spec(source)
    spec, faults = reading.spec, Faults(reading.file, reading.problems)
    proxies = sources.proxy_definitions(spec, faults)
    proxies_are_sound = len(faults.problems) == len(reading.problems) and not spec.damaged(
        "proxies"
    )
    definitions = tuple(proxies.values())
    grid = ModelGrid(spec, proxies, faults, missing_returns.default_mean(spec), plugins)
    sources.refuse_measures_that_are_no_variance(grid, proxies, faults)
    externals = sources.external_entries(spec, faults)
    # Otherwise a faulty proxy is reported again, as a missing column.
    readers = tuple(grid.models.values()) if proxies_are_sound else ()
    measured = (*definitions, *grid.inputs.derived.values())
    loaded = sources.read_datasets(spec, reading.folder, measured, readers, faults, not live)
    datasets = tuple(dataset for dataset, _ in loaded)
    noun = common_frequency(dataset.frequency for dataset in datasets).noun

    benchmarks = plainest_garch(grid.models.values())
    if missing_returns.datasets_without(spec):
        missing_returns.refuse_what_needs_them(spec, grid, faults)
        benchmarks = benchmarks or plainest_har(grid.models.values(), list(proxies))
    else:
        check_criteria(spec, grid.models.values(), faults)
    names = [str(entry.name) for entry in externals]
    evaluation = evaluation_of(spec, grid, names, definitions, noun, benchmarks, faults)
    _check_given_names(externals, grid, evaluation, faults)
    forecasting = forecasting_of(spec, evaluation, noun, faults)
    if live and forecasting.risk_levels:
        forecasting = replace(forecasting, horizons=tuple(sorted({1, *forecasting.all_horizons})))
    run_up = evaluation.run_up(forecasting.horizons)
    run_up = max(run_up, risk.run_up_for_errors(grid, evaluation.risk_levels))
    estimation = estimation_of(spec, run_up, faults)
    plan = Plan(
        study=spec.study,
        description=spec.description,
        spec=reading.text,
        datasets=datasets,
        models=tuple(grid.models.values()),
        estimation=estimation,
        forecasting=forecasting,
        evaluation=evaluation,
        run_up=run_up,
        notes=(*reading.notes, *_notes(spec, grid), *_span_notes(grid, datasets)),
        external_tails=risk.external_tails(externals, faults),
    )
    entry_of = {dataset.name: entry for dataset, entry in loaded}
    plan = plan if live else sizes.without_short_assets(plan, entry_of, spec)
    usable = sizes.long_enough(plan) if live else plan.datasets
    read = sources.read_externals(
        externals, reading.folder, usable, plan.external_horizons, faults, not live
    )
    plan = replace(plan, externals=read)
    risk.check_samples(plan, grid, faults)
    sizes.check_window(plan, spec, faults)
    if live:
        plan = sizes.with_nothing_scored(plan, spec, faults)
    else:
        sizes.check_periods(plan, spec, faults)
    for dataset in usable:
        if not (live or entry_of[dataset.name].damaged()):
            sizes.check_dataset(plan, dataset, entry_of[dataset.name], spec, faults)
        check_shares(
            ((x.model, x.entry.line("inputs") or x.line) for x in grid.placed), dataset, faults
        )
    faults.raise_any()
    plan = replace(plan, notes=(*plan.notes, *learner_notes(plan), *risk.unused_tail_notes(plan)))
    by_entry = [[x for x in plan.datasets if entry_of[x.name] is e] for e in spec.datasets.values()]
    return with_window_notes(plan, dict(zip(spec.datasets, by_entry, strict=True)))


def _check_given_names(
    externals: Sequence[ModelEntry], grid: ModelGrid, evaluation: Evaluation, faults: Faults
) -> None:
    named = {x.model.name: x.entry for x in grid.placed if x.entry.name == x.model.name}
    taken = {*grid.models.keys() - named.keys(), *(x.name for x in evaluation.strategies)}
    taken |= {x.name for x in evaluation.combinations}
    for entry in (*named.values(), *externals):
        if entry.name in taken:
            message = f"Another forecaster is already called '{entry.name}'."
            faults.add(message, "Choose another `name`.", entry.line("name"))
        taken.add(str(entry.name))


def _notes(spec: Draft, grid: ModelGrid) -> Iterator[Note]:
    used = {model.family.name: model.family for model in grid.models.values()}
    yield from grid.notes
    for name, family in used.items():
        if family.states and not family.persistence and spec.estimation.stationary:
            message = f"`stationary` has no effect on '{name}', which declares no `persistence`."
            yield Note("unused_key", message, "caution")
    if not any(model.estimator.compiles_equation for model in grid.models.values()):
        for key in spec.estimation.given("presample", "bounds"):
            yield Note("unused_key", f"`{key}` has no effect, as no model is a variance equation.")
    for name in spec.families:
        if name not in used:
            message = f"The family '{name}' is not fitted, as no entry of `models` names it."
            yield Note("unused_key", message)


def _span_notes(grid: ModelGrid, datasets: Sequence[Dataset]) -> Iterator[Note]:
    names = [x.name for x in REGRESSIONS if any(x == m.family for m in grid.models.values())]
    for frequency in dict.fromkeys(x.frequency for x in datasets if x.frequency != DAILY):
        for family in names:
            message = (
                f"On {frequency.adjective} data, {family} averages over the last "
                f"1, 5 and 22 {frequency.noun}s. Those spans were chosen for daily data."
            )
            yield Note("frequency", message)
