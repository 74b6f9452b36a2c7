"""The spec's `datasets`, `proxies` and external forecasts, read from their files."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from volspec.compiler.faults import Faults
from volspec.compiler.grid import ModelGrid, is_external, refuse_idle_keys
from volspec.data import (
    PROXIES,
    Dataset,
    ExternalSource,
    IntradaySource,
    ProxyDefinition,
    Source,
    make_proxy,
)
from volspec.data.external_forecasts import ExternalForecasts, read_external, read_live
from volspec.data.load import load_datasets
from volspec.data.series.forecast_file import ForecastFiles
from volspec.data.sources import names_assets
from volspec.evaluation import RISK_PROXY
from volspec.models.catalog.model import Model
from volspec.spec.data import DatasetEntry, TableSection
from volspec.spec.models import ModelEntry
from volspec.spec.study import Draft

_EXTERNAL_KEYS = {"family", *(field.name for field in fields(ExternalSource))}


def proxy_definitions(spec: Draft, faults: Faults) -> dict[str, ProxyDefinition]:
    """The valid proxies by name. An entry that is repeated counts once."""
    found: dict[str, ProxyDefinition] = {}
    for place, entry in enumerate(spec.proxies):
        line = spec.line("proxies", place)
        with faults.at(line, quiet=entry.damaged(), entry=entry):
            proxy = make_proxy(**entry.given())
            if proxy.name == RISK_PROXY or found.setdefault(proxy.name, proxy) != proxy:
                message = f"The name '{proxy.name}' is taken by another proxy."
                faults.add(message, "Give this one a `name` of its own.", line)
    return found


def refuse_measures_that_are_no_variance(
    grid: ModelGrid, proxies: Mapping[str, ProxyDefinition], faults: Faults
) -> None:
    """A model that does without returns forecasts its measure, so that must be a variance."""
    for model, _, line in grid.placed:
        proxy = proxies.get(model.measure or "")
        if proxy and not (model.estimator.needs_returns or PROXIES[proxy.type].is_variance):
            message = (
                f"{model.family.name} forecasts its measure, and '{proxy.name}' is a "
                f"{proxy.type}, not the day's variance."
            )
            faults.add(message, "Set `measure` to another proxy.", line)


def _locate(written: str, folder: Path) -> Path:
    path = folder / os.path.expanduser(written)  # noqa: PTH111 (it leaves an unknown user as it is)
    if "\\" in written and not os.path.lexists(path):
        path = folder / written.replace("\\", "/")
    tidy = Path(os.path.normpath(path))
    # Behind a symbolic link, `..` is not the folder that it seems to be.
    return tidy if os.path.realpath(tidy) == os.path.realpath(path) else path


def _options(entry: TableSection, folder: Path) -> dict[str, Any]:
    """The entry's keys as the fields of a source."""
    options = entry.given()
    if "columns" in options:
        options["columns"] = options["columns"].given()
    if isinstance(entry.path, str):
        options["path"] = _locate(entry.path, folder)
    elif entry.path is not None:
        options["frame"] = options.pop("path")
    return options


def _source(entry: DatasetEntry, folder: Path, is_scored: bool) -> Source:
    options = _options(entry, folder)
    if entry.intraday:
        options["intraday"] = IntradaySource(**_options(entry.intraday, folder))
    if entry.assets and not names_assets(entry.assets):
        options["assets"] = ("all",)
    return Source(**options, is_scored=is_scored)


def read_datasets(
    spec: Draft,
    folder: Path,
    proxies: Sequence[ProxyDefinition],
    models: Collection[Model],
    faults: Faults,
    is_scored: bool,
) -> list[tuple[Dataset, DatasetEntry]]:
    """Each asset that could be read, with the entry that named it."""
    inputs = tuple(dict.fromkeys(name for model in models for name in model.inputs))
    by_period = {*inputs} - {name for model in models for name in model.daily_inputs}
    found: dict[str, tuple[Dataset, DatasetEntry]] = {}
    for name, entry in spec.datasets.items():
        line = spec.line("datasets", name)
        if entry.path is None and entry.intraday is None:
            if not entry.damaged():
                remedy = "Add `path: FILE`, or `intraday: {path: FILE}`."
                faults.add(f"The dataset '{name}' names no file.", remedy, line)
            continue
        with faults.at(line, entry=entry):
            source = _source(entry, folder, is_scored)
            for dataset in load_datasets(name, source, proxies, inputs, by_period):
                if dataset.name in found:
                    faults.add(f"Two datasets are called '{dataset.name}'.", "Rename one.", line)
                found[dataset.name] = dataset, entry
                for series in set(inputs) - dataset.columns.keys() - {x.name for x in proxies}:
                    message = f"An equation reads the proxy '{series}', which is not declared."
                    faults.add(message, "Add it to `proxies`.", spec.line("families"))
    return list(found.values())


def external_entries(spec: Draft, faults: Faults) -> list[ModelEntry]:
    """The entries of `models` that name external forecasts and are complete."""
    entries = []
    for entry in filter(is_external, spec.models):
        if len(entry.family or ()) > 1:
            message = "`external` cannot share an entry with other families."
            faults.add(message, "Give it an entry of its own.", entry.line("family"))
            continue
        refuse_idle_keys(entry, {*_EXTERNAL_KEYS, "distribution"}, "external forecasts", faults)
        if entry.name is not None and entry.path is not None:
            entries.append(entry)
        elif not entry.damaged():
            remedy = "Write, for example, `{family: external, name: lstm, path: lstm.csv}`."
            faults.add("External forecasts need a `name` and a `path`.", remedy, entry.line())
    return entries


def read_externals(
    entries: Sequence[ModelEntry],
    folder: Path,
    datasets: Sequence[Dataset],
    horizons_of: Callable[[str], tuple[int, ...]],
    faults: Faults,
    is_scored: bool,
) -> dict[str, dict[str, ExternalForecasts]]:
    """The forecasts by the name of the dataset, and then of the forecaster."""
    found: dict[str, dict[str, ExternalForecasts]] = {dataset.name: {} for dataset in datasets}
    files, sources = ForecastFiles(), [_external_source(entry, folder) for entry in entries]
    read = read_external if is_scored else read_live
    for dataset in datasets:
        for entry, source in zip(entries, sources, strict=True):
            with faults.at(entry.line(), quiet=entry.damaged(), entry=entry):
                horizons = horizons_of(source.name)
                found[dataset.name][source.name] = read(source, dataset, horizons, files)
    return found


def _external_source(entry: ModelEntry, folder: Path) -> ExternalSource:
    options = _options(entry, folder)
    return ExternalSource(**{k: options[k] for k in options.keys() & _EXTERNAL_KEYS - {"family"}})
