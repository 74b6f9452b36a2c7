"""The stages of a run for one dataset: fit, reconcile, forecast, score, store.

Each stage reuses what the store holds and sends only the rest to the workers.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from volspec.engine import packing, tasks
from volspec.engine.block_keys import BlockKeys
from volspec.engine.model_results import ModelResults
from volspec.engine.progress import Meter
from volspec.engine.result_rows import ResultRows
from volspec.engine.scheduler import Steps, TaskAndCallback
from volspec.engine.scoring import Scores, score
from volspec.models.blocks import fit_blocks
from volspec.models.catalog.model import Model
from volspec.models.containers import Fits, Forecasts, Summary
from volspec.store.blocks import StoredBlock
from volspec.store.writer import RunWriter

# A model's forecasts or summary may take only a millisecond: too little for a task of its own.
_MODELS_PER_TASK = 8
# The searches of this many blocks keep a kernel's lanes busy. More would only delay storing them.
_BLOCKS_PER_TASK = 12

Piece = tuple[int, Model]  # the index of a block, and a model
T = TypeVar("T")


class Pipeline:
    def __init__(
        self, keys: BlockKeys, writer: RunWriter, meter: Meter, *, fresh: bool, jobs: int
    ) -> None:
        self._keys, self._plan, self._writer, self._meter = keys, keys.plan, writer, meter
        self._fresh, self._jobs = fresh, jobs
        self._pieces = [(i, model) for i in range(len(keys.blocks)) for model in keys.plan.models]
        self._fit_keys = {piece: keys.fit_key(*piece) for piece in self._pieces}
        self._fits: dict[Piece, Fits] = {}
        self._forecasts: dict[Piece, Forecasts] = {}
        self._block_ids: dict[Piece, int] = {}
        self._summaries: dict[Model, Summary] = {}

    def steps(self) -> Steps:
        yield list(self._fit())
        yield list(self._reconcile())
        yield [*self._forecast(), *self._summarise()]
        model_results = [self._model_results(model) for model in self._plan.models]
        result_rows = ResultRows(self._keys, model_results)
        scored: list[Scores] = []
        self._meter.advance("scoring", 0)
        yield [(self._scoring(result_rows), scored.append)]
        self._meter.advance("scoring", 1)
        self._meter.advance("storing", 0)
        self._writer.append(result_rows.rows(scored[0], self._writer))
        self._meter.advance("storing", 1)

    def _fit(self) -> Iterator[TaskAndCallback]:
        def receive(model: Model, indices: Sequence[int], results: list[Fits]) -> None:
            for index, fits in zip(indices, results, strict=True):
                self._fits[index, model] = fits
                self._writer.add(self._fit_keys[index, model], fits.to_bytes())
            count = sum(len(fits.status) for fits in results)
            self._writer.fits_computed += count
            self._meter.advance("fitting", count)

        for piece, stored in self._stored(self._fit_keys):
            self._fits[piece] = Fits.from_bytes(stored.payload)
        reused = sum(len(fits.status) for fits in self._fits.values())
        self._writer.fits_reused += reused
        self._meter.advance("fitting", reused)
        # The slowest go first, so that no core is left waiting for a long last task.
        for model in sorted(self._plan.models, key=lambda model: -model.parameter_count):
            missing = [i for i in range(len(self._keys.blocks)) if (i, model) not in self._fits]
            for indices in _side_by_side(missing, model.estimator.compiles_equation):
                blocks = [self._keys.blocks[index] for index in indices]
                data = self._keys.data([model], blocks[-1].last_fitted)
                task = partial(fit_blocks, model, data, blocks, self._plan.estimation)
                yield task, partial(receive, model, indices)

    def _reconcile(self) -> Iterator[TaskAndCallback]:
        models = self._plan.models
        by_name = {model.name: model for model in models}

        def adopt(index: int, improved: dict[str, Fits]) -> None:
            self._fits.update({(index, by_name[name]): fits for name, fits in improved.items()})
            self._meter.advance("refining", 1)

        def receive(indices: Sequence[int], results: list[dict[str, Fits]]) -> None:
            for index, improved in zip(indices, results, strict=True):
                self._writer.add(keys[index], packing.pack_improved(improved))
                adopt(index, improved)

        keys = {
            index: self._keys.reconcile_key([self._fit_keys[index, model] for model in models])
            for index in range(len(self._keys.blocks) if len(models) > 1 else 0)
        }
        self._meter.advance("refining", len(self._keys.blocks) - len(keys))
        stored = dict(self._stored(keys))
        for index, block in stored.items():
            adopt(index, packing.unpack_improved(block.payload))
        groups = list(_side_by_side([index for index in keys if index not in stored]))
        for indices in groups:
            blocks = [self._keys.blocks[index] for index in indices]
            data = self._keys.data(models, blocks[-1].last_fitted)
            fits = [self._fits_of(index, models) for index in indices]
            jobs = max(1, self._jobs // len(groups))
            task = partial(tasks.reconcile, fits, data, blocks, self._plan.estimation, jobs)
            yield task, partial(receive, indices)

    def _forecast(self) -> Iterator[TaskAndCallback]:
        horizons = np.array(self._plan.forecasting.horizons)

        def receive(index: int, models: Sequence[Model], results: list[Forecasts]) -> None:
            origins = self._keys.dataset.dates[self._keys.blocks[index].origins]
            for model, forecasts in zip(models, results, strict=True):
                payload, grid = packing.pack_forecasts(forecasts, origins, horizons)
                self._forecasts[index, model] = forecasts
                self._block_ids[index, model] = self._writer.add(keys[index, model], payload, grid)
            self._meter.advance("forecasting", len(models) * len(origins))

        keys = {piece: self._keys.forecast_key(*piece, self._fits[piece]) for piece in self._pieces}
        for piece, stored in self._stored(keys):
            self._forecasts[piece] = packing.unpack_forecasts(stored)
            self._block_ids[piece] = stored.block_id
        self._meter.advance("forecasting", sum(len(f.variance) for f in self._forecasts.values()))
        may_simulate = self._plan.forecasting.method != "recursion" and horizons[-1] > 1
        batch_size = 1 if may_simulate else _MODELS_PER_TASK
        for index, block in enumerate(self._keys.blocks):
            missing = [m for m in self._plan.models if (index, m) not in self._forecasts]
            for models in _batches(missing, batch_size):
                data, fits = self._keys.data(models, block.last), self._fits_of(index, models)
                task = partial(tasks.forecast, fits, data, block, self._plan.forecasting)
                yield task, partial(receive, index, models)

    def _summarise(self) -> Iterator[TaskAndCallback]:
        """Summaries are not stored as blocks: computing one is about as fast as reading it."""

        def receive(models: Sequence[Model], results: list[Summary]) -> None:
            self._summaries.update(zip(models, results, strict=True))

        index, block = len(self._keys.blocks) - 1, self._keys.blocks[-1]
        for models in _batches(self._plan.models, _MODELS_PER_TASK):
            data = self._keys.data(models, block.last_fitted)
            task = partial(tasks.summarise, self._fits_of(index, models), data, block)
            yield task, partial(receive, models)

    def _scoring(self, result_rows: ResultRows) -> partial[Scores]:
        return partial(
            score,
            self._keys.dataset,
            result_rows.for_scoring(),
            {name: external.variance for name, external in result_rows.externals.items()},
            self._plan.forecasting.horizons,
            self._plan.evaluation,
            jobs=self._jobs,
        )

    def _model_results(self, model: Model) -> ModelResults:
        pieces = [(index, model) for index in range(len(self._keys.blocks))]
        return ModelResults(
            model,
            [self._fits[piece] for piece in pieces],
            [self._forecasts[piece] for piece in pieces],
            [self._block_ids[piece] for piece in pieces],
            self._summaries[model],
        )

    def _fits_of(self, index: int, models: Sequence[Model]) -> dict[Model, Fits]:
        return {model: self._fits[index, model] for model in models}

    def _stored(self, keys: dict[T, str]) -> list[tuple[T, StoredBlock]]:
        found = {} if self._fresh else self._writer.find(keys.values())
        return [(owner, found[key]) for owner, key in keys.items() if key in found]


def _side_by_side(indices: Sequence[int], gains: bool = True) -> Iterator[Sequence[int]]:
    """Groups of neighbouring blocks, of about equal size."""
    count = -(-len(indices) // (_BLOCKS_PER_TASK if gains else 1))
    return (
        indices[n * len(indices) // count : (n + 1) * len(indices) // count] for n in range(count)
    )


def _batches(models: Sequence[Model], max_size: int) -> Iterator[Sequence[Model]]:
    size = max(1, min(max_size, len(models) // _MODELS_PER_TASK))
    return (models[start : start + size] for start in range(0, len(models), size))
