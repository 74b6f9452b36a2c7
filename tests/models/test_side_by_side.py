"""Blocks that share the lanes of a kernel give the bits that each gives alone."""

import os
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest
from fitted_models import SP500, series_of
from plain_models import TYPICAL, name_of

from volspec.models.blocks import fit_block, fit_blocks, forecast_block, forecast_blocks, reconcile
from volspec.models.catalog.names import parse_model
from volspec.models.containers import CARRIED, FAILED, Forecasting
from volspec.models.rolling import schedule
from volspec.models.rolling.schedule import Estimation

RETURNS = SP500[:290]
WITH_FLAT_ENDS = np.concatenate([np.zeros(135), SP500[:130], np.zeros(135)])
ROLLING = Estimation("rolling", 200)


@pytest.fixture
def short_blocks(monkeypatch):
    monkeypatch.setattr(schedule, "FITS_PER_BLOCK", 4)
    return schedule.blocks


def assert_identical(found, expected):
    for field in fields(expected):
        np.testing.assert_array_equal(getattr(found, field.name), getattr(expected, field.name))


def check(name, returns, estimation, blocks, method="expected"):
    model, data = parse_model(name), series_of(returns)
    how = Forecasting((1, 5), method, risk_levels=(0.01,))
    fits = fit_blocks(model, data, blocks, estimation)
    forecasts = forecast_blocks(model, data, blocks, fits, how)
    for block, fitted, forecast in zip(blocks, fits, forecasts, strict=True):
        assert_identical(fitted, fit_block(model, data, block, estimation))
        assert_identical(forecast, forecast_block(model, data, block, fitted, how))
    return np.concatenate([each.status for each in fits])


@pytest.mark.parametrize("name", [*map(name_of, TYPICAL), "har(x)", "sma(10)", "ewma(0.94)-ar(1)"])
def test_every_family(name, short_blocks):
    blocks = short_blocks(ROLLING, len(RETURNS), 256, run_up=1)
    assert len(blocks) > 8 and blocks[0].fit_count == 1
    assert (check(name, RETURNS, ROLLING, blocks) < CARRIED).all()


@pytest.mark.parametrize("method", ["expected", "recursion", "simulation"])
@pytest.mark.parametrize("name", ["egarch(1,1)-ar(1)-t", "garch(2,2)-ar(2)"])
def test_windows_of_different_lengths_with_days_between_refits(name, method, short_blocks):
    estimation = Estimation("expanding", None, 3)
    check(name, RETURNS, estimation, short_blocks(estimation, len(RETURNS), 250), method)


def test_blocks_that_are_not_neighbours(short_blocks):
    check("gjr", RETURNS, ROLLING, short_blocks(ROLLING, len(RETURNS), 250)[::3])


def test_windows_that_cannot_be_fitted(short_blocks):
    estimation = Estimation("rolling", 100, 5)
    blocks = short_blocks(estimation, len(WITH_FLAT_ENDS), 100)
    assert {FAILED, CARRIED} < set(check("garch", WITH_FLAT_ENDS, estimation, blocks))


def test_restarts_from_nested_models(short_blocks):
    data, blocks = series_of(RETURNS), short_blocks(ROLLING, len(RETURNS), 250)
    models = [*map(parse_model, ("garch", "garch(2,2)", "gjr", "aparch", "garch(2,2)-ar(2)"))]
    fits = [{model: fit_block(model, data, x, ROLLING) for model in models} for x in blocks]
    together = reconcile(fits, data, blocks, ROLLING, jobs=2)
    assert any(together)
    for block, own, found in zip(blocks, fits, together, strict=True):
        (alone,) = reconcile([own], data, [block], ROLLING)
        assert found.keys() == alone.keys()
        for model in alone:
            assert_identical(found[model], alone[model])


WITH_LANES = """
import hashlib, sys
from volspec.native.machine_code import Processor
Processor.lanes = int(sys.argv[1])
from fitted_models import SP500, series_of
from volspec.models.blocks import fit_blocks
from volspec.models.catalog.names import parse_model
from volspec.models.codegen.llvm_ops import LANES
from volspec.models.rolling.schedule import Estimation, blocks
estimation, digest = Estimation("rolling", 200), hashlib.sha256()
for name in ("garch(2,2)", "egarch(1,1)-ar(1)-t"):
    model, data = parse_model(name), series_of(SP500[:600])
    for fits in fit_blocks(model, data, blocks(estimation, 600, 200), estimation):
        digest.update(fits.values.tobytes() + fits.loglik.tobytes())
print(LANES, digest.hexdigest())
"""


def test_four_and_eight_lanes_give_the_same_bits(tmp_path):
    def digest_with(lanes):
        # The cache knows the processor, which decides the lanes everywhere but here.
        own = {"VOLSPEC_CACHE": str(tmp_path / lanes), "PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-c", WITH_LANES, lanes]
        used, digest = subprocess.check_output(command, env=os.environ | own, text=True).split()
        assert used == lanes
        return digest

    assert digest_with("4") == digest_with("8")
