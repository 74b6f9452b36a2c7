"""Drafts a short commented spec that suits the data."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import yaml

from volspec import limits
from volspec.data import DEFAULT_PROXIES, PROXIES, Dataset, Source
from volspec.data.build import Unusable, build_dataset
from volspec.data.messages import Ambiguity, plural, some
from volspec.data.series.pairing import SeriesPair, read_series_pairs
from volspec.data.tables import files
from volspec.errors import InputError, Problem
from volspec.models.catalog.families import find_family
from volspec.models.catalog.model import make_model

# How each of DEFAULT_PROXIES is written in a spec.
_PROXIES = {
    "realized_variance": "{type: realized_variance, name: rv, interval: 5min, scale: true}",
    "parkinson": "{type: parkinson, scale: true}",
    "squared_return": "squared_return",
}
_DAYS_FOR_LONG_HORIZONS = 100
_LONG_WINDOW = 2000  # days; a longer one takes more time and gains little
_COMMENT_COLUMN = 42


@dataclass(frozen=True)
class InitialSpec:
    text: str
    reading: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubt: Ambiguity | None = None  # what the user must decide by editing the spec


@dataclass(frozen=True)
class _Entry:
    """One entry of `datasets`."""

    lines: list[str]
    datasets: list[Dataset] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubt: Ambiguity | None = None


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
        *_study_lines(datasets),
    ]
    reading = list(datasets[0].reading) if datasets else []
    notes = [note for entry in entries for note in entry.notes]
    if len(datasets) > 1:
        reading = [("assets", some((dataset.name for dataset in datasets), len(datasets), 12))]
        reading += [row for row in datasets[0].reading if row[0] in ("file", "dates", "columns")]
    for dataset in datasets:
        notes += [
            f"{dataset.name}: {note}" if len(datasets) > 1 else note for note in dataset.notes
        ]
    doubt = next((entry.doubt for entry in entries if entry.doubt), None)
    return InitialSpec("\n".join(lines) + "\n", reading, notes, doubt)


def _entry(name: str, path: Path, folder: Path) -> _Entry:
    head, location = f"  {_scalar(name)}:", _scalar(_relative(path, folder))
    source, notes = Source(path=path), []
    try:
        pairs = read_series_pairs(source)
    except Ambiguity as doubt:
        source = replace(source, assets=("all",))
        pairs = _as_many_assets(source) if "assets: all" in doubt.settings else []
        if not pairs:
            choices = [f"    # {setting}" for setting in doubt.settings if setting.isprintable()]
            return _Entry([head, f"    path: {location}", *choices], doubt=doubt)
        notes.append("Each column was taken as an asset. `columns: {close: NAME}` picks just one.")
    datasets, evaluate_from = _split(name, pairs, source)

    lines = [head]
    if all(intraday for _, intraday in pairs):
        lines += [
            "    intraday:",
            f"      path: {location}",
            _line('      # hours: "09:30-16:00"', "leaves out trades before and after"),
        ]
    else:
        lines.append(f"    path: {location}")
    if len(datasets) < len(pairs):
        kept = [dataset.asset or "" for dataset in datasets]
        others = [daily.asset for daily, _ in pairs if daily.asset not in kept]
        notes.append(
            f"Left out for too few days around {evaluate_from}: {some(others, len(others))}."
        )
        lines.append(f"    assets: [{', '.join(map(_scalar, kept))}]")
    elif source.assets:
        lines.append(_line("    assets: all", "every column is an asset"))
    if len(units := {daily.return_unit for daily, _ in pairs}) == 1 and None not in units:
        comment = "check this: log, log_percent, simple or simple_percent"
        lines.append(_line(f"    returns: {units.pop()}", comment))
    comment = "the first day scored; fixed, so that new days reuse stored fits"
    return _Entry([*lines, _line(f"    evaluate_from: {evaluate_from}", comment)], datasets, notes)


def _as_many_assets(source: Source) -> list[SeriesPair]:
    """Read each column as an asset, unless some are prices and some returns."""
    with suppress(InputError):
        pairs = read_series_pairs(source)
        if len({daily.return_unit for daily, _ in pairs}) == 1:
            return pairs
    return []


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
        make_model(find_family(family), distribution="t").min_observations
        for family in ("garch", "gjr", "egarch")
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
        message = (
            f"Too few days: {plural(len(longest.dates), 'daily return')}, "
            f"{longest.dates[0]} to {longest.dates[-1]}."
        )
        remedy = f"A first study needs {needed + 10} days, and a telling one about a thousand."
        raise InputError(Problem(message, remedy, str(source.path)))
    day = sorted(starts)[len(starts) // 2]
    datasets = usable(replace(source, evaluate_from=day.item()))
    return [d for d in datasets if needed <= d.first_scored <= len(d.dates) - 10], day


def _study_lines(datasets: list[Dataset]) -> list[str]:
    best = {proxy.definition.type for dataset in datasets for proxy in dataset.proxies.values()}
    # The noisiest of them is available for every dataset.
    proxy = max(best, key=[default.type for default in DEFAULT_PROXIES].index, default=None)
    scored = min((len(dataset.dates) - dataset.first_scored for dataset in datasets), default=0)
    horizons = "[1, 5, 22]" if scored >= _DAYS_FOR_LONG_HORIZONS else "[1]"
    history = min((dataset.first_scored for dataset in datasets), default=0)
    scheme = f"rolling, window: {_LONG_WINDOW}" if history >= _LONG_WINDOW else "expanding"
    lines = [
        _line("models:", "every list is an axis of a grid"),
        "  - {family: arch}",
        "  - {family: [garch, gjr, egarch], distribution: [normal, t]}",
        "  - {family: ewma, decay: 0.94, mean: zero}",
        "  - {family: sma, window: 22, mean: zero}",
    ]
    if proxy is not None and PROXIES[proxy].is_intraday:
        lines.append("  - {family: har, measure: rv}")
    if proxy is not None:
        lines += [
            _line("proxies:", "what the forecasts are scored against"),
            f"  - {_PROXIES[proxy]}",
        ]
    return [
        *lines,
        _line(f"horizons: {horizons}", "days ahead"),
        "# Models are refitted every day. `estimation: fixed` fits them once, which is quicker.",
        f"estimation: {{scheme: {scheme}, refit_every: 1}}",
    ]


def _line(text: str, comment: str) -> str:
    return f"{text:<{_COMMENT_COLUMN - 1}} # {comment}"


def _scalar(text: str) -> str:
    """A YAML scalar, quoted unless YAML would clearly read it as a string."""
    if re.fullmatch(r"[A-Za-z_./][\w./-]*", text, re.ASCII) and yaml.safe_load(text) == text:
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
