"""What volspec computes itself for speed equals a library's result, or the plain formula."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from arch import univariate
from arch.bootstrap import optimal_block_length
from scipy.signal import lfilter

from volspec.evaluation import random_streams
from volspec.evaluation.block_length import optimal_block_lengths
from volspec.evaluation.diagnostics.backtests import backtest


@pytest.mark.parametrize("days", [12, 13, 40, 251, 3000])
def test_optimal_block_lengths_equal_those_of_arch(days):
    noise = np.random.default_rng(days).standard_t(3, (8, days))
    series = np.vstack([lfilter([1], [1, -memory], noise) for memory in (-0.9, 0, 0.5, 0.9, 1)])
    expected = optimal_block_length(series.T)["stationary"].to_numpy()
    assert optimal_block_lengths(series) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("days", [2, 3, 30, 250, 2000])
@pytest.mark.parametrize("level", [0.0001, 0.01, 0.05])
@pytest.mark.parametrize("quantile", [-9.0, -2.3, -1.9, -1.0, 9.0])
def test_backtests_equal_those_of_arch(days, level, quantile):
    returns, capital = np.random.default_rng(days).standard_normal(days), np.full(days, -quantile)
    found = backtest(returns, -capital, level)
    for name, test in {
        "kupiec": univariate.kupiec_pof(returns, capital, level),
        "christoffersen_independence": univariate.christoffersen_independence(returns, capital),
        "christoffersen_cc": univariate.christoffersen_conditional_coverage(
            returns, capital, level
        ),
    }.items():
        assert found[name] == pytest.approx((test.stat, test.pval), rel=1e-9, abs=1e-12)
    light = univariate.traffic_light(returns, capital, level, min(days, 250))
    expected = light.exceptions, light.type1_error
    assert found[f"traffic_light_{light.zone}"] == pytest.approx(expected, rel=1e-10)


def test_shared_random_numbers_do_not_depend_on_earlier_requests(monkeypatch):
    monkeypatch.setattr(random_streams, "_MOST_KEPT", 5000)

    def check(blocks):
        days = np.random.default_rng(77).integers(999, size=(101, blocks), dtype=np.uint32)
        signs = np.sign(np.random.default_rng(77).standard_normal((101, blocks)))
        assert np.array_equal(random_streams.random_days(77, 999, 101, blocks), days)
        assert np.array_equal(random_streams.random_signs(77, 101, blocks), signs)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(check, [3, 1, 8, 60, 9, 31, 2, 49]))
