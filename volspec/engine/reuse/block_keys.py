"""The input data and the cache key of each model on each block of a dataset."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from volspec.compiler.plan import Plan
from volspec.data import Dataset
from volspec.models.catalog.model import Model
from volspec.models.containers import Input, KnownData, ModelData
from volspec.models.rolling.schedule import Block, blocks
from volspec.models.version import NUMERICS_VERSION


def digest(*parts: object) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else repr(part).encode()
        hashed.update(b"%d:%b" % (len(content), content))
    return hashed.hexdigest()[:32]


_shared_blocks = lru_cache(8)(blocks)  # the assets of one file mostly have the same days


def schedule(plan: Plan, dataset: Dataset) -> Sequence[Block]:
    return _shared_blocks(plan.estimation, len(dataset.returns), dataset.first_scored, plan.run_up)


class BlockKeys:
    """A key is a hash of all the inputs of a task. A task gets no data after its block's last day.

    No key depends on the names of studies and datasets, or on the scoring settings.
    """

    def __init__(self, plan: Plan, dataset: Dataset) -> None:
        self.plan, self.dataset = plan, dataset
        self.blocks = schedule(plan, dataset)
        self.origins = range(self.blocks[0].origins.start, len(dataset.returns))
        self._seen: dict[tuple[object, ...], str] = {}
        self._histories: dict[str | None, dict[int, bytes]] = {}

    @cached_property
    def _models(self) -> dict[Model, str]:
        models = {*self.plan.models, *self.plan.fitted_models}
        return {model: digest(NUMERICS_VERSION, model) for model in models}

    @cached_property
    def fit_days(self) -> np.ndarray:
        return np.concatenate([block.spans[:, 1] for block in self.blocks])

    @cached_property
    def fit_in_use(self) -> np.ndarray:
        """For each origin, the latest fit. A run-up before the first fit has that one."""
        return np.maximum(self.fit_days.searchsorted(self.origins, side="right") - 1, 0)

    def data(self, models: Sequence[Model], last: int) -> ModelData:
        """A model that runs a user's code gets its history only if it is alone."""
        names = sorted({name for model in models for name in model.inputs})
        inputs = {name: self._input(name, last) for name in names}
        dataset, history = self.dataset, None
        if len(models) == 1 and models[0].user_code:
            columns = {x: values[: last + 1] for x, values in self._columns(models[0]).items()}
            history = KnownData(dataset.name, dataset.dates[: last + 1], columns)
        dates = dataset.dates[: last + 1] if any(x.periodic_columns for x in models) else None
        return ModelData(
            dataset.returns[: last + 1], inputs, dataset.frequency.noun, dates, history
        )

    def _columns(self, model: Model) -> dict[str, np.ndarray]:
        """What a user's function gets. The measures that other models derive are not among it."""
        dataset, end = self.dataset, len(self.dataset.returns) - 1
        found = {"return": dataset.returns} if dataset.has_returns else {}
        for name, proxy in {**dataset.proxies, **dataset.inputs}.items():
            found |= {} if proxy.definition.is_derived else {name: proxy.values}
        return found | {name: self._input(own, end).values for name, own in model.sources}

    def fit_key(self, index: int, model: Model) -> str:
        return digest(self._models[model], self._block_key(index, model, forecasting=False))

    def reconcile_key(self, fit_keys: Sequence[str]) -> str:
        return digest("reconcile", *sorted(fit_keys))

    def improved_key(self, reconcile_key: str, fit_key: str) -> str:
        return digest("improved", reconcile_key, fit_key)

    def forecast_key(self, index: int, model: Model, fits_digest: bytes) -> str:
        block_key = self._block_key(index, model, forecasting=True)
        return digest(self._models[model], block_key, fits_digest)

    def fit_dates(self, index: int) -> np.ndarray:
        return self.dataset.dates[self.blocks[index].spans[:, 1]]

    def _input(self, name: str, last: int) -> Input:
        if proxy := self.dataset.proxies.get(name) or self.dataset.inputs.get(name):
            return Input(proxy.values[: last + 1], rescale=proxy.definition.scale)
        by_period = {period: x[: last + 1] for period, x in self.dataset.by_period[name].items()}
        return Input(self.dataset.columns[name][: last + 1], False, by_period=by_period)

    def _block_key(self, index: int, model: Model, forecasting: bool) -> str:
        shared = (
            index,
            forecasting,
            model.inputs,
            bool(model.forecaster),
            bool(model.periodic_columns),
        )
        if shared not in self._seen:
            block = self.blocks[index]
            last = block.last if forecasting else block.last_fitted
            parts: list[object] = [_content(block.spans), self._history(None, last)]
            for name in sorted(model.inputs):
                each = self._input(name, last)
                parts += [name, each.is_variance, each.rescale, self._history(name, last)]
                parts += map(_content, each.by_period.values() if model.periodic_columns else ())
            if model.forecaster:
                columns = self._columns(model)
                parts += [*columns, *(_content(x[: last + 1]) for x in columns.values())]
            if model.forecaster or model.periodic_columns:
                parts.append(self.dataset.dates[: last + 1].tobytes())
            if forecasting:
                parts += [self.dataset.dates[block.origins].tobytes(), self.plan.forecasting]
                parts.append(self.dataset.frequency.noun)  # it is in the stored notes
            else:
                parts += [self.fit_dates(index).tobytes(), block.earlier, self.plan.estimation]
            self._seen[shared] = digest(*parts)
        return self._seen[shared]

    def _history(self, name: str | None, last: int) -> bytes:
        """The hash of an input, or of the returns, up to a block's last fit or last day."""
        if name not in self._histories:
            end = len(self.dataset.returns) - 1
            values = self.dataset.returns if name is None else self._input(name, end).values
            lasts = {day for block in self.blocks for day in (block.last_fitted, block.last)}
            self._histories[name] = dict(_prefix_hashes(values, sorted(lasts)))
        return self._histories[name][last]


def _prefix_hashes(values: np.ndarray, lasts: Iterable[int]) -> Iterator[tuple[int, bytes]]:
    hashed, start = hashlib.sha256(), 0
    for last in lasts:
        hashed.update(_content(values[start : last + 1]))
        start = last + 1
        yield last, hashed.digest()


def _content(values: np.ndarray) -> bytes:
    return np.asarray(values, dtype="<f8").tobytes()
