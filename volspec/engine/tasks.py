"""The tasks in which a worker does several models at once."""

from collections.abc import Mapping

from volspec.models import estimation as numerics
from volspec.models.model import Model
from volspec.models.results import Fits, Forecasting, Forecasts, Series, Summary
from volspec.models.schedule import Block, Estimation


def reconcile(
    fits: Mapping[Model, Fits], series: Series, block: Block, how: Estimation, jobs: int
) -> dict[str, Fits]:
    improved = numerics.reconcile(fits, series, block, how, jobs)
    return {model.name: better for model, better in improved.items()}


def forecast(
    fits: Mapping[Model, Fits], series: Series, block: Block, how: Forecasting
) -> list[Forecasts]:
    return [
        numerics.forecast_block(model, _own(model, series), block, fitted, how)
        for model, fitted in fits.items()
    ]


def summarise(fits: Mapping[Model, Fits], series: Series, block: Block) -> list[Summary]:
    return [
        numerics.summarise(model, _own(model, series), block, fitted)
        for model, fitted in fits.items()
    ]


def _own(model: Model, series: Series) -> Series:
    """Only the inputs that are in the model's key."""
    return Series(series.returns, {name: series.inputs[name] for name in model.inputs})
