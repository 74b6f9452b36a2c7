"""One dataset's way through a run: fit, reconcile, forecast, score, store.

Each stage takes what the store holds and sends only the rest to the workers.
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
from volspec.engine.scheduler import Errand, Steps
from volspec.engine.scoring import Scores, score
from volspec.models.blocks import fit_block
from volspec.models.catalog.model import Model
from volspec.models.containers import Fits, Forecasts, Summary
from volspec.store.blocks import StoredBlock
from volspec.store.writer import RunWriter

# A model's forecasts or summary may take only a millisecond: too little for a task of its own.
_MODELS_PER_TASK = 8

Piece = tuple[int, Model]  # the index of a block, and a model
T = TypeVar("T")


class Pipeline:
    def __init__(
        self, work: BlockKeys, writer: RunWriter, meter: Meter, *, fresh: bool, jobs: int
    ) -> None:
        self._work, self._plan, self._writer, self._meter = work, work.plan, writer, meter
        self._fresh, self._jobs = fresh, jobs
        self._pieces = [(i, model) for i in range(len(work.blocks)) for model in work.plan.models]
        self._fit_keys = {piece: work.fit_key(*piece) for piece in self._pieces}
        self._fits: dict[Piece, Fits] = {}
        self._forecasts: dict[Piece, Forecasts] = {}
        self._block_ids: dict[Piece, int] = {}
        self._summaries: dict[Model, Summary] = {}

    def steps(self) -> Steps:
        yield list(self._fit())
        yield list(self._reconcile())
        yield [*self._forecast(), *self._summarise()]
        panel = ResultRows(self._work, [self._history(model) for model in self._plan.models])
        scored: list[Scores] = []
        self._meter.advance("scoring", 0)
        yield [(self._scoring(panel), scored.append)]
        self._meter.advance("scoring", 1)
        self._meter.advance("storing", 0)
        self._writer.append(panel.rows(scored[0], self._writer))
        self._meter.advance("storing", 1)

    def _fit(self) -> Iterator[Errand]:
        def receive(piece: Piece, fits: Fits) -> None:
            self._fits[piece] = fits
            self._writer.add(self._fit_keys[piece], fits.to_bytes())
            self._writer.fits_computed += len(fits.status)
            self._meter.advance("fitting", len(fits.status))

        for piece, stored in self._stored(self._fit_keys):
            self._fits[piece] = Fits.from_bytes(stored.payload)
        reused = sum(len(fits.status) for fits in self._fits.values())
        self._writer.fits_reused += reused
        self._meter.advance("fitting", reused)
        # The slowest go first, so that no core is left waiting for a long last task.
        missing = [piece for piece in self._pieces if piece not in self._fits]
        for index, model in sorted(missing, key=lambda piece: -piece[1].parameter_count):
            block = self._work.blocks[index]
            series = self._work.series([model], block.last_fitted)
            task = partial(fit_block, model, series, block, self._plan.estimation)
            yield task, partial(receive, (index, model))

    def _reconcile(self) -> Iterator[Errand]:
        models = self._plan.models
        by_name = {model.name: model for model in models}

        def adopt(index: int, improved: dict[str, Fits]) -> None:
            self._fits.update({(index, by_name[name]): fits for name, fits in improved.items()})
            self._meter.advance("refining", 1)

        def receive(index: int, improved: dict[str, Fits]) -> None:
            self._writer.add(keys[index], packing.pack_improved(improved))
            adopt(index, improved)

        keys = {
            index: self._work.reconcile_key([self._fit_keys[index, model] for model in models])
            for index in range(len(self._work.blocks) if len(models) > 1 else 0)
        }
        self._meter.advance("refining", len(self._work.blocks) - len(keys))
        stored = dict(self._stored(keys))
        for index in keys:
            block = self._work.blocks[index]
            if index in stored:
                adopt(index, packing.unpack_improved(stored[index].payload))
            else:
                series = self._work.series(models, block.last_fitted)
                fits = self._fits_of(index, models)
                jobs = max(1, self._jobs // (len(keys) - len(stored)))
                task = partial(tasks.reconcile, fits, series, block, self._plan.estimation, jobs)
                yield task, partial(receive, index)

    def _forecast(self) -> Iterator[Errand]:
        horizons = np.array(self._plan.forecasting.horizons)

        def receive(index: int, models: Sequence[Model], results: list[Forecasts]) -> None:
            origins = self._work.dataset.dates[self._work.blocks[index].origins]
            for model, forecasts in zip(models, results, strict=True):
                payload, grid = packing.pack_forecasts(forecasts, origins, horizons)
                self._forecasts[index, model] = forecasts
                self._block_ids[index, model] = self._writer.add(keys[index, model], payload, grid)
            self._meter.advance("forecasting", len(models) * len(origins))

        keys = {piece: self._work.forecast_key(*piece, self._fits[piece]) for piece in self._pieces}
        for piece, stored in self._stored(keys):
            self._forecasts[piece] = packing.unpack_forecasts(stored)
            self._block_ids[piece] = stored.block_id
        self._meter.advance("forecasting", sum(len(f.variance) for f in self._forecasts.values()))
        may_simulate = self._plan.forecasting.method != "recursion" and horizons[-1] > 1
        share = 1 if may_simulate else _MODELS_PER_TASK
        for index, block in enumerate(self._work.blocks):
            missing = [m for m in self._plan.models if (index, m) not in self._forecasts]
            for models in _shares(missing, share):
                series, fits = self._work.series(models, block.last), self._fits_of(index, models)
                task = partial(tasks.forecast, fits, series, block, self._plan.forecasting)
                yield task, partial(receive, index, models)

    def _summarise(self) -> Iterator[Errand]:
        """Not kept as blocks: a summary is about as quick to make as to read."""

        def receive(models: Sequence[Model], results: list[Summary]) -> None:
            self._summaries.update(zip(models, results, strict=True))

        index, block = len(self._work.blocks) - 1, self._work.blocks[-1]
        for models in _shares(self._plan.models, _MODELS_PER_TASK):
            series = self._work.series(models, block.last_fitted)
            task = partial(tasks.summarise, self._fits_of(index, models), series, block)
            yield task, partial(receive, models)

    def _scoring(self, panel: ResultRows) -> partial[Scores]:
        return partial(
            score,
            self._work.dataset,
            panel.for_scoring(),
            {name: external.variance for name, external in panel.externals.items()},
            self._plan.forecasting.horizons,
            self._plan.evaluation,
            jobs=self._jobs,
        )

    def _history(self, model: Model) -> ModelResults:
        pieces = [(index, model) for index in range(len(self._work.blocks))]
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


def _shares(models: Sequence[Model], most: int) -> Iterator[Sequence[Model]]:
    size = max(1, min(most, len(models) // _MODELS_PER_TASK))
    return (models[start : start + size] for start in range(0, len(models), size))
