"""The input data and the cache key of each model on each block of a dataset."""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np

from volspec.compiler.plan import Plan
from volspec.data import Dataset
from volspec.models.catalog.model import Model
from volspec.models.containers import Fits, Input, ModelData
from volspec.models.rolling.schedule import Block, blocks
from volspec.models.version import NUMERICS_VERSION


def digest(*parts: object) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else repr(part).encode()
        hashed.update(b"%d:%b" % (len(content), content))
    return hashed.hexdigest()[:32]


def schedule(plan: Plan, dataset: Dataset) -> list[Block]:
    return blocks(plan.estimation, len(dataset.returns), dataset.first_scored, plan.run_up)


class BlockKeys:
    """A key is a hash of all the inputs of a task. A task gets no data after its block's last day.

    No key depends on the names of studies and datasets, or on the scoring settings.
    """

    def __init__(self, plan: Plan, dataset: Dataset) -> None:
        self.plan, self.dataset = plan, dataset
        self.blocks = schedule(plan, dataset)
        self.origins = range(self.blocks[0].origins.start, len(dataset.returns))
        self._models = {model: digest(NUMERICS_VERSION, model) for model in plan.models}
        self._seen: dict[tuple[int, bool, tuple[str, ...]], str] = {}

    def data(self, models: Iterable[Model], last: int) -> ModelData:
        names = sorted({name for model in models for name in model.inputs})
        inputs = {name: self._input(name, last) for name in names}
        return ModelData(self.dataset.returns[: last + 1], inputs, self.dataset.frequency.noun)

    def fit_key(self, index: int, model: Model) -> str:
        return digest(self._models[model], self._block_key(index, model, forecasting=False))

    def reconcile_key(self, fit_keys: Sequence[str]) -> str:
        return digest("reconcile", *sorted(fit_keys))

    def forecast_key(self, index: int, model: Model, fits: Fits) -> str:
        block_key = self._block_key(index, model, forecasting=True)
        return digest(self._models[model], block_key, fits.to_bytes())

    def _input(self, name: str, last: int) -> Input:
        if proxy := self.dataset.proxies.get(name):
            return Input(proxy.values[: last + 1], rescale=proxy.definition.scale)
        return Input(self.dataset.columns[name][: last + 1], is_variance=False)

    def _block_key(self, index: int, model: Model, forecasting: bool) -> str:
        shared = (index, forecasting, model.inputs)
        if shared not in self._seen:
            block = self.blocks[index]
            data = self.data([model], block.last if forecasting else block.last_fitted)
            parts: list[object] = [block.windows, _content(data.returns)]
            for name, each in data.inputs.items():
                parts += [name, each.is_variance, each.rescale, _content(each.values)]
            if forecasting:
                parts += [self.dataset.dates[block.origins].tobytes(), self.plan.forecasting]
                parts.append(data.noun)  # it is in the stored notes
            else:
                parts += [block.earlier, self.plan.estimation]
            self._seen[shared] = digest(*parts)
        return self._seen[shared]


def _content(values: np.ndarray) -> bytes:
    return np.asarray(values, dtype="<f8").tobytes()
