"""Drafts a short commented spec that suits the data."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import yaml

from volspec import limits
from volspec.compiler.drafts.regressions import (
    derivable_inputs,
    recognised_inputs,
    regression_families,
)
from volspec.data import DEFAULT_PROXIES, NO_RETURNS, Dataset, ProxyDefinition, Source
from volspec.data.build import Unusable, build_dataset
from volspec.data.checks.statistics import autocorrelation
from volspec.data.messages import Ambiguity, plural, some
from volspec.data.proxies.definitions import DEFAULT_FROM_RETURNS, DEFAULT_RANGE, DEFAULT_REALIZED
from volspec.data.series.asset_series import AssetSeries
from volspec.data.series.pairing import SeriesPair, read_series_pairs
from volspec.data.tables import files
from volspec.data.tables.column_names import names_the_market
from volspec.errors import InputError, Problem, refuse
from volspec.frequency import DAILY, common_frequency
from volspec.models.catalog.families import find_family
from volspec.models.catalog.model import make_model
from volspec.models.catalog.presets import PRESETS
from volspec.models.catalog.regression.families import MEASURE_INPUTS
from volspec.notes import Note

_ROWS_FOR_LONG_HORIZONS = 100
_ALWAYS = ("garch", "gjr", "egarch")
FURTHER_MODERN = {
    model.family.name: model
    for model in PRESETS["modern"]
    if model.estimator.compiles_equation and model.family.name not in _ALWAYS
}
_LONG_WINDOW = 2000  # days; a longer one takes more time and gains little
_COMMENT_COLUMN = 42
_READING_OF_MANY = ("file", "dates", "columns", "unit")


@dataclass(frozen=True)
class InitialSpec:
    text: str
    reading: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubt: Ambiguity | None = None  # what the user must decide by editing the spec
    leaves_out: bool = False  # some assets have too few days


@dataclass(frozen=True)
class _Entry:
    """One entry of `datasets`."""

    lines: list[str]
    datasets: list[Dataset] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubt: Ambiguity | None = None
    measure: str | None = None  # in a file of measures alone, the column whose unit is in doubt
    inputs: dict[str, str] = field(default_factory=dict)  # the columns of further measures
    derivable: list[str] = field(default_factory=list)  # those that its ticks can give
    leaves_out: bool = False


def study_name(paths: list[Path]) -> str:
    path = paths[0]
    is_many = len(paths) > 1 or files.is_pattern(path)
    name = path.absolute().parent.name if is_many else files.stem(path)
    return re.sub(r"[^\w.-]+", "_", name)[: limits.NAME_LENGTH // 2].strip("_.-") or "study"


def draft(paths: list[Path], folder: Path) -> InitialSpec:
    """The spec for these files, to be saved in `folder`."""
    names = [study_name([path]) for path in paths]
    names = [f"{name}_{i + 1}" if names.count(name) > 1 else name for i, name in enumerate(names)]
    entries = [_entry(name, path, folder) for name, path in zip(names, paths, strict=True)]
    datasets = [dataset for entry in entries for dataset in entry.datasets]
    lines = [
        "# `volspec plan` shows how the data is read; `volspec models` lists more families.",
        f"study: {_scalar(study_name(paths))}",
        "datasets:",
        *(line for entry in entries for line in entry.lines),
        *_study_lines(entries),
    ]
    reading = list(datasets[0].reading) if datasets else []
    if len(datasets) > 1:
        reading = [("assets", some((dataset.name for dataset in datasets), len(datasets), 12))]
        reading += [row for row in datasets[0].reading if row[0] in _READING_OF_MANY]
    if any(line.startswith("    inputs:") for line in lines):
        # The file was read before the models were chosen, and they use further columns.
        reading = [("others" if label == "not used" else label, text) for label, text in reading]
    notes = [*(note for entry in entries for note in entry.notes), *_notes(datasets)]
    doubt = next((entry.doubt for entry in entries if entry.doubt), None)
    return InitialSpec(
        "\n".join(lines) + "\n", reading, notes, doubt, any(x.leaves_out for x in entries)
    )


def _notes(datasets: list[Dataset]) -> list[str]:
    """Each note once, with the cautions first."""
    concerned: dict[Note, list[str]] = {}
    for dataset in datasets:
        for note in dataset.notes:
            concerned.setdefault(note, []).append(dataset.name)
    left_out: list[str] = [*dict.fromkeys(note for x in datasets for note in x.left_out)]
    return left_out + [
        note if len(names) == len(datasets) else f"{some(names, len(names))}: {note}"
        for note, names in sorted(concerned.items(), key=lambda item: item[0].severity != "caution")
    ]


def _entry(name: str, path: Path, folder: Path) -> _Entry:
    head, location = f"  {_scalar(name)}:", _scalar(_relative(path, folder))
    source, notes, pairs = Source(path=path), [], []
    try:
        pairs = read_series_pairs(source)
        datasets, evaluate_from = _split(name, pairs, source)
    except Ambiguity as doubt:
        if pairs:  # the file was read, so the doubt is about the unit of its proxy
            lines = [head, f"    path: {location}", *_unit_lines([daily for daily, _ in pairs])]
            return _Entry(lines, doubt=doubt, measure=pairs[0][0].measure)
        source = replace(source, assets=("all",))
        pairs = _as_many_assets(source) if "assets: all" in doubt.settings else []
        if not pairs:
            choices = [f"    # {setting}" for setting in doubt.settings if setting.isprintable()]
            return _Entry([head, f"    path: {location}", *choices], doubt=doubt)
        notes.append("Each column was taken as an asset. `columns: {close: NAME}` picks just one.")
        datasets, evaluate_from = _split(name, pairs, source)

    lines, noun = [head], common_frequency(dataset.frequency for dataset in datasets).noun
    if all(intraday for _, intraday in pairs):
        lines += [
            "    intraday:",
            f"      path: {location}",
            _line('      # hours: "09:30-16:00"', "leaves out trades before and after"),
        ]
    else:
        lines.append(f"    path: {location}")
    kept = [dataset.asset or "" for dataset in datasets]
    if len(datasets) < len(pairs):
        others = [daily.asset for daily, _ in pairs if daily.asset not in kept]
        notes.append(
            f"Left out for too few {noun}s around {evaluate_from}: {some(others, len(others))}."
        )
    if 2 * len(kept) < len(pairs):  # a study leaves out a few by itself, and admits new listings
        lines.append(f"    assets: [{', '.join(map(_scalar, kept))}]")
    elif source.assets:
        lines.append(_line("    assets: all", "every column is an asset"))
    lines += _unit_lines([daily for daily, _ in pairs])
    comment = f"the first {noun} scored; fixed, so that new {noun}s reuse stored fits"
    lines.append(_line(f"    evaluate_from: {evaluate_from}", comment))
    inputs = recognised_inputs(source, [daily for daily, _ in pairs])
    derivable = derivable_inputs(source) if all(intraday for _, intraday in pairs) else []
    return _Entry(
        lines,
        datasets,
        notes,
        inputs=inputs,
        derivable=derivable,
        leaves_out=len(kept) < len(pairs),
    )


def _unit_lines(all_series: list[AssetSeries]) -> list[str]:
    """A guess stays a comment, so that its caution remains until the user has confirmed it."""
    if not any(series.changes for series in all_series):
        return [_line(f"    returns: {NO_RETURNS}", "the file holds realized measures alone")]
    units = {series.return_unit for series in all_series}
    if len(units) > 1 or None in units:
        return []
    choices = "log, log_percent, simple or simple_percent"
    if any(series.unit_is_guess for series in all_series):
        return [_line(f"    # returns: {units.pop()}", f"a guess; state {choices}")]
    return [_line(f"    returns: {units.pop()}", f"check this: {choices}")]


def _as_many_assets(source: Source) -> list[SeriesPair]:
    """Reads each column as an asset, if all are of one kind and each behaves like an asset."""
    with suppress(InputError):
        pairs = read_series_pairs(source)
        datasets, _ = _split("", pairs, source)
        is_sound = not any(note.kind == "implausible" for x in datasets for note in x.notes)
        all_series = [daily for daily, _ in pairs]
        is_alike = len({(x.return_unit, names_the_market(x.asset)) for x in all_series}) == 1
        if is_sound and is_alike and not _are_one_asset(all_series):
            return pairs
    return []


def _are_one_asset(all_series: list[AssetSeries]) -> bool:
    """Whether the first two columns stay as close together as a high and a low.

    So do two grades of oil, but those take turns at being the dearer one, for long periods.
    """
    first, second = (series.days for series in (all_series * 2)[:2])
    if "price" not in first:
        return False
    apart = 100 * np.log(first["price"] / second["price"]).dropna()
    take_turns = min((apart > 0).mean(), (apart < 0).mean()) > 0.05
    if take_turns and autocorrelation(apart.to_numpy()) > 0.6:
        return False
    return bool(apart.abs().median() < 3 * first["return"].abs().median())


def _split(
    name: str, pairs: list[SeriesPair], source: Source
) -> tuple[list[Dataset], np.datetime64]:
    """The assets that can share one first scored day, and that day."""

    def usable(source: Source) -> list[Dataset]:
        datasets, refusals = [], []
        for daily, intraday in pairs:
            label = f"{name}/{daily.asset}" if len(pairs) > 1 else name
            try:
                datasets.append(build_dataset(label, daily, intraday, source))
            except Unusable as refusal:
                refusals.append(refusal)
        if not datasets:
            raise refusals[0]
        return datasets

    needed = max(
        make_model(find_family(family), distribution="t").min_observations for family in _ALWAYS
    )
    needed = max(needed, make_model(find_family("har"), measure="rv").min_observations)
    datasets = usable(source)
    starts = [
        dataset.dates[max(dataset.first_scored, needed)]
        for dataset in datasets
        if len(dataset.dates) >= needed + 10
    ]
    if not starts:
        longest = max(datasets, key=lambda dataset: len(dataset.dates))
        noun, adjective = longest.frequency.noun, longest.frequency.adjective
        message = (
            f"Too few {noun}s: {plural(len(longest.dates), f'{adjective} return')}, "
            f"{longest.dates[0]} to {longest.dates[-1]}."
        )
        remedy = f"A first study needs {needed + 10} {noun}s, and a telling one about a thousand."
        raise InputError(Problem(message, remedy, str(source.path)))
    day = sorted(starts)[len(starts) // 2]
    datasets = usable(replace(source, evaluate_from=day.item()))
    return [d for d in datasets if needed <= d.first_scored <= len(d.dates) - 10], day


def _shared_proxy(datasets: list[Dataset]) -> ProxyDefinition | None:
    """The best proxy that every dataset has, or None if each should keep its own."""
    best = {proxy.definition for dataset in datasets for proxy in dataset.proxies.values()}
    if len(best) == 1:
        return best.pop()
    if best == {DEFAULT_REALIZED, DEFAULT_RANGE}:
        return DEFAULT_RANGE
    return DEFAULT_FROM_RETURNS if best and best <= {*DEFAULT_PROXIES} else None


def _proxy_entry(proxy: ProxyDefinition, name: str) -> str:
    options = {"type": proxy.type, "column": proxy.column}
    options |= {"name": name} if name not in (proxy.type, proxy.column) else {}
    options |= dict(proxy.sampler_options)
    written = [f"{key}: {_scalar(value)}" for key, value in options.items() if value]
    written += ["scale: true"] * proxy.scale
    return f"{{{', '.join(written)}}}" if len(written) > 1 else proxy.type


def _lines_for_a_measure(column: str, doubt: Ambiguity) -> list[str]:
    return [
        "models:",
        "  - {family: har, measure: rv, transform: [level, log], mean: zero}",
        "proxies:",
        "  - type: column",
        "    name: rv",
        f"    column: {_scalar(column)}",
        *(f"    # {setting}" for setting in doubt.settings),
    ]


def _study_lines(entries: list[_Entry]) -> list[str]:
    datasets = [dataset for entry in entries for dataset in entry.datasets]
    for entry in entries:
        if entry.measure and entry.doubt:
            if len(entries) > 1:
                _refuse_mixture()
            return _lines_for_a_measure(entry.measure, entry.doubt)
    frequency = common_frequency(dataset.frequency for dataset in datasets)
    scored = min((len(dataset.dates) - dataset.first_scored for dataset in datasets), default=0)
    horizons = list(frequency.horizons) if scored >= _ROWS_FOR_LONG_HORIZONS else [1]
    history = min((dataset.first_scored for dataset in datasets), default=0)
    scheme = f"rolling, window: {_LONG_WINDOW}" if history >= _LONG_WINDOW else "expanding"
    # A file that is not read yet may lack the proxy of the others.
    proxy = None if any(entry.doubt for entry in entries) else _shared_proxy(datasets)
    lines = [_line("models:", "every list is an axis of a grid")]
    name = "" if proxy is None else "rv" if proxy.sampling else proxy.name
    if all(dataset.has_returns for dataset in datasets):
        lines += [
            "  - {family: arch}",
            f"  - {{family: [{', '.join(_ALWAYS)}], distribution: [normal, t]}}",
            "  - {family: ewma, decay: 0.94, mean: zero}",
            f"  - {{family: sma, window: {max(12, frequency.horizons[-1])}, mean: zero}}",
        ]
        if frequency == DAILY:
            lines += _modern_lines(history, None)
        if proxy and (proxy.sampling or proxy.column):
            lines += _modern_lines(history, name)
            lines += _regression_lines(entries, proxy, name, history)
    elif proxy is None:
        _refuse_mixture()
    else:
        lines += [*_regression_lines(entries, proxy, name, history), "    mean: zero"]
    # Naming the second best proxy would silence the caution that says why the best is not used.
    is_fallback = any(note.kind == "excluded" for x in datasets for note in x.notes)
    if proxy is not None and (proxy.sampling or proxy.column or not is_fallback):
        lines += [
            _line("proxies:", "what the forecasts are scored against"),
            f"  - {_proxy_entry(proxy, name)}",
        ]
    noun = frequency.noun if datasets else "row"
    return [
        *lines,
        _line(f"horizons: {horizons}", f"{noun}s ahead"),
        f"# Models are refitted every {noun}. `estimation: fixed` fits them once, and is faster.",
        f"estimation: {{scheme: {scheme}, refit_every: 1}}",
    ]


def _modern_lines(history: int, measure: str | None) -> list[str]:
    """The preset's further equations that have enough rows: with this measure, or without any."""
    families = [
        name
        for name, model in FURTHER_MODERN.items()
        if bool(model.measure) == bool(measure)
        and history >= max(model.min_observations, model.advised_observations)
    ]
    reads = f", measure: {_scalar(measure)}" if measure else ""
    return [f"  - {{family: [{', '.join(families)}]{reads}, distribution: t}}"] * bool(families)


def _regression_lines(
    entries: list[_Entry], proxy: ProxyDefinition, name: str, history: int
) -> list[str]:
    shared = entries[0].inputs.items() if proxy.column else ()
    inputs = {key: x for key, x in shared if all(each.inputs.get(key) == x for each in entries)}
    derivable = [x for x in MEASURE_INPUTS if all(x in each.derivable for each in entries)]
    families = regression_families(derivable if proxy.sampling else [*inputs], history)
    lines = [f"  - family: [{', '.join(families)}]", f"    measure: {_scalar(name)}"]
    if inputs and len(families) > 1:
        listed = ", ".join(f"{key}: {_scalar(column)}" for key, column in inputs.items())
        lines.append(_line(f"    inputs: {{{listed}}}", "check these columns"))
    return [*lines, "    transform: [level, log]"]


def _refuse_mixture() -> NoReturn:
    remedy = "Give `init` one file at a time."
    refuse("A file of measures without returns shares no proxy with the others.", remedy)


def _line(text: str, comment: str) -> str:
    return f"{text:<{_COMMENT_COLUMN - 1}} # {comment}"


def _scalar(text: str) -> str:
    """A YAML scalar, quoted unless YAML would clearly read it as a string."""
    if re.fullmatch(r"[\w./][\w./-]*", text, re.ASCII) and yaml.safe_load(text) == text:
        return text
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=1 << 20).strip()


def _relative(path: Path, folder: Path) -> str:
    """The path relative to the spec's folder, unless the two are too far apart to move together."""
    target = path.parent.resolve() / path.name
    with suppress(ValueError):  # on another drive
        relative = Path(os.path.relpath(target, folder.resolve()))
        if relative.parts.count("..") <= 1:
            return relative.as_posix()
    return target.as_posix()
