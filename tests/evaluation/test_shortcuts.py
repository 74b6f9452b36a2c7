"""What volspec computes itself for speed equals a library's result, or the plain formula."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from arch import univariate
from arch.bootstrap import optimal_block_length
from scipy.signal import lfilter

from volspec.evaluation import bootstrap
from volspec.evaluation.choices import TIE, least_sums
from volspec.evaluation.diagnostics.backtests import backtest
from volspec.evaluation.inference import fixed_smoothing, random_streams
from volspec.evaluation.inference.block_length import optimal_block_lengths
from volspec.evaluation.inference.variance import (
    centred,
    estimate_means,
    overlap_divisor,
    overlap_sums,
)
from volspec.evaluation.record import MISSING, trailing_sums
from volspec.evaluation.selection import NO_MODEL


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


@pytest.mark.parametrize("origins", [1, 7, 64, 203])
@pytest.mark.parametrize("delay", [0, 1, 22])
def test_windows_equal_plain_sums_and_choices(origins, delay):
    rng = np.random.default_rng(origins)
    # Small whole numbers tie often, and the noise makes chains of near ties.
    penalties = rng.integers(-1, 2, (6, origins)) * (1 + TIE * rng.uniform(0, 2, (6, origins)))
    forecasts = np.where(rng.random(penalties.shape) < 0.4, np.nan, 1.0)
    penalties[rng.random(penalties.shape) < 0.02], penalties[:, 5::30] = np.inf, np.nan
    filled = np.where(np.isfinite(penalties), penalties, MISSING)
    filled[:, ~np.isfinite(penalties).any(axis=0)] = 0
    windows = [1, 2, 7, 45, 64, 500]
    all_choices = least_sums(penalties, forecasts, windows, delay)
    for window, choices in zip(windows, all_choices, strict=True):
        stops = np.maximum(np.arange(origins) + 1 - delay, 0)
        plain = np.column_stack([filled[:, max(x - window, 0) : x].sum(axis=1) for x in stops])
        sums = trailing_sums(penalties, window, delay)
        assert sums == pytest.approx(plain, rel=1e-12, abs=1e-13)
        sums[np.isnan(forecasts)] = np.inf
        least = sums.min(axis=0)
        first = (sums <= least + TIE * np.abs(least)).argmax(axis=0)
        assert np.array_equal(choices, np.where(np.isfinite(least), first, NO_MODEL))


@pytest.mark.parametrize("days", [12, 31, 32, 33, 129, 1000])
@pytest.mark.parametrize(("horizon", "length"), [(1, 1), (1, 3), (4, 1), (3, 7)])
def test_estimates_of_means_equal_the_plain_formulas(days, horizon, length):
    rows = np.random.default_rng(days).chisquare(2, (3, days))
    found, values = estimate_means(rows, horizon, length, base=rows[1]), centred(rows - rows[1])
    blocks = sum(np.roll(values, -lag, axis=1) for lag in range(length))
    overlap = np.vecdot(values, overlap_sums(values, horizon)) / overlap_divisor(days, horizon)
    assert found.means == pytest.approx((rows - rows[1]).mean(axis=1), rel=1e-11)
    assert found.from_blocks == pytest.approx((blocks**2).mean(axis=1) / length / days, rel=1e-11)
    assert found.from_overlap == pytest.approx(overlap, rel=1e-11)


def test_long_samples_get_the_same_resamples_without_keeping_them(monkeypatch):
    losses = np.random.default_rng(1).chisquare(2, (3, 900))
    kept = bootstrap.resample(losses, bootstrap.draw_counts(900, 1200, 4.0, 5))
    monkeypatch.setattr(bootstrap, "_MOST_KEPT", 0)
    assert np.array_equal(bootstrap.draw_resamples(losses, 1200, 4.0, 5).errors, kept.errors)


def test_long_samples_get_the_same_cosine_variance_from_the_fast_transform(monkeypatch):
    differences = np.random.default_rng(1).standard_normal((20, 501))
    by_table = fixed_smoothing.giacomini_white(differences, 2, 25, None).statistic
    monkeypatch.setattr(fixed_smoothing, "_LARGEST_TABLE", 0)
    by_transform = fixed_smoothing.giacomini_white(differences, 2, 25, None).statistic
    assert by_transform == pytest.approx(by_table, rel=1e-10)
