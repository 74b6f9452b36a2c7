"""Loads one entry of a study's `datasets`, giving a Dataset for each of its assets."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from volspec.data.build import Unusable, build_dataset
from volspec.data.compute_proxies import NoProxy
from volspec.data.dataset import Dataset
from volspec.data.messages import Ambiguity, quoted
from volspec.data.proxies.definitions import DEFAULT_PROXIES
from volspec.data.proxies.registry import PROXIES
from volspec.data.series.pairing import read_series_pairs
from volspec.data.sources import NO_RETURNS, ProxyDefinition, Source, names_assets
from volspec.errors import InputError, Problem
from volspec.notes import Note


def load_datasets(
    name: str,
    source: Source,
    proxies: Sequence[ProxyDefinition] = (),
    inputs: Collection[str] = (),
    only_by_period: Collection[str] = (),
) -> list[Dataset]:
    """Reads and checks the source. If it has several assets, they are named `name/ASSET`.

    If none of `proxies` is a variance, each asset gets the best proxy that its data allows.
    `inputs` are the names that the models read. One that is not a proxy is a column of the daily
    file. `only_by_period` are those that no model reads by day.
    """
    defaults = () if any(PROXIES[p.type].is_variance for p in proxies) else DEFAULT_PROXIES
    if taken := {proxy.name for proxy in proxies} & {proxy.name for proxy in defaults}:
        message = f"The name {quoted(min(taken))} is taken by a default proxy."
        raise InputError(Problem(message, "Choose another `name` under `proxies`."))
    known = {proxy.name for proxy in (*proxies, *defaults)}
    columns = [column for column in dict.fromkeys(inputs) if column not in known]
    by_day = {*inputs} - {*only_by_period}
    extras = list(dict.fromkeys([*columns, *(proxy.column for proxy in proxies if proxy.column)]))
    realized = [proxy for proxy in (*proxies, *defaults) if PROXIES[proxy.type].is_intraday]
    pairs = read_series_pairs(source, extras, realized, wants_measure=bool(defaults))
    if source.returns != NO_RETURNS and (alone := [x for x, _ in pairs if x.changes is None]):
        setting = f"returns: {NO_RETURNS}"
        message = "The file holds realized measures, and no prices or returns."
        raise Ambiguity(Problem(message, f"Set `{setting}`.", alone[0].file), [setting])

    datasets, refusals = [], []
    for daily, intraday in pairs:
        is_one_of_many = daily.asset and (len(pairs) > 1 or source.assets)
        label = f"{name}/{daily.asset}" if is_one_of_many else name
        try:
            datasets.append(build_dataset(label, daily, intraday, source, proxies, columns, by_day))
        except (Unusable, NoProxy) as error:
            whose = f"{quoted(label)}: " if is_one_of_many else ""
            refusals += [
                replace(problem, message=whose + problem.message) for problem in error.problems
            ]
    if not datasets or (refusals and names_assets(source.assets)):
        raise InputError(*refusals[:10])
    left_out = tuple(Note("dropped_rows", f"Left out {problem.message}") for problem in refusals)
    return [replace(dataset, left_out=left_out) for dataset in datasets] if left_out else datasets
