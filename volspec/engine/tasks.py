"""The tasks in which a worker does several models at once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from volspec.models import blocks as numerics
from volspec.models.catalog.model import Model
from volspec.models.containers import Fits, Forecasting, Forecasts, ModelData, Summary
from volspec.models.rolling.schedule import Block, Estimation


def reconcile(
    fits: Sequence[Mapping[Model, Fits]],
    data: ModelData,
    blocks: Sequence[Block],
    how: Estimation,
    jobs: int,
) -> list[dict[str, Fits]]:
    improved = numerics.reconcile(fits, data, blocks, how, jobs)
    return [{model.name: better for model, better in own.items()} for own in improved]


def forecast(
    fits: Mapping[Model, Sequence[Fits]], data: ModelData, blocks: Sequence[Block], how: Forecasting
) -> list[list[Forecasts]]:
    """The forecasts of each model from each block."""
    return [
        numerics.forecast_blocks(model, _own_inputs(model, data), blocks, fitted, how)
        for model, fitted in fits.items()
    ]


def summarise(fits: Mapping[Model, Fits], data: ModelData, block: Block) -> list[Summary]:
    return [
        numerics.summarise(model, _own_inputs(model, data), block, fitted)
        for model, fitted in fits.items()
    ]


def _own_inputs(model: Model, data: ModelData) -> ModelData:
    """The data, with only the inputs that the model's cache key covers."""
    return replace(data, inputs={name: data.inputs[name] for name in model.inputs})
