"""What a short estimation window costs: the excess loss, and the share of fits on a bound."""

import sys

import numpy as np

import volspec
from volspec import resources
from volspec.models.blocks import fit_block, forecast_block
from volspec.models.catalog.model import Model
from volspec.models.catalog.names import parse_model
from volspec.models.containers import BOUNDARY, Forecasting, ModelData
from volspec.models.rolling.schedule import Estimation, blocks

MODELS = ("garch(1,1)", "gjr(1,1)", "garch(2,2)", "egarch(1,1)", "aparch(1,1)", "egarch(2,2)")
WINDOWS, LONGEST, REFIT_EVERY = (100, 150, 250, 350, 500), 1000, 25
LARGEST_LOSS = 50  # or a single collapsed forecast would decide the mean


def _simulated(seed: int, days: int = 6000) -> np.ndarray:
    """GJR with t(8) errors."""
    returns, variance = np.random.default_rng(seed).standard_t(8, days) * np.sqrt(6 / 8), 1.0
    for day in range(days):
        returns[day] *= np.sqrt(variance)
        variance = 0.02 + (0.03 + 0.1 * (returns[day] < 0)) * returns[day] ** 2 + 0.9 * variance
    return returns


def _shipped() -> list[np.ndarray]:
    datasets = {
        "ibm": str(resources.DATA / "ibm.csv"),
        "indices": str(resources.DATA / "indices" / "*.csv"),
        "stocks": {"path": str(resources.DATA / "stocks.csv"), "assets": ["AAPL", "MSFT"]},
    }
    plan = volspec.plan({"study": "windows", "datasets": datasets, "models": ["ewma"]})
    return [dataset.returns for dataset in plan.datasets]


def _measure(model: Model, series: list[np.ndarray], window: int) -> tuple[float, float]:
    """The mean one-day qlike against squared returns, and the share of fits on a bound."""
    losses, on_bound, estimation = [], [], Estimation("rolling", window, REFIT_EVERY)
    for returns in series:
        data, squares = ModelData(returns), np.append(returns[1:] ** 2, np.nan)
        for block in blocks(estimation, len(returns), LONGEST):
            fits = fit_block(model, data, block, estimation)
            variance = forecast_block(model, data, block, fits, Forecasting()).next_variance
            losses.append(np.log(variance) + squares[block.origins] / variance)
            on_bound.append(fits.status == BOUNDARY)
    capped = np.minimum(np.concatenate(losses), LARGEST_LOSS)
    return float(np.nanmean(capped)), float(np.concatenate(on_bound).mean())


def main() -> None:
    print(f"qlike above that of a window of {LONGEST} days, and the share of fits on a bound")
    print(" " * 33 + "".join(f"{window:>12}" for window in (*WINDOWS, LONGEST)))
    data = {"simulated": [_simulated(seed) for seed in range(3)], "shipped": _shipped()}
    for name in sys.argv[1:] or MODELS:
        model = parse_model(name)
        for label, series in data.items():
            found = [_measure(model, series, window) for window in (*WINDOWS, LONGEST)]
            cells = "".join(f"{loss - found[-1][0]:7.3f}{share:5.0%}" for loss, share in found)
            print(f"  {name:<12}{label:<10}needs {model.advised_observations:<3}{cells}")


if __name__ == "__main__":
    main()
