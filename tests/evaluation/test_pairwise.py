import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, special, stats
from scipy.signal import lfilter

from volspec.errors import InputError
from volspec.evaluation.gamma_ratio import gamma_ratio_tail, gamma_ratio_test
from volspec.evaluation.pairwise import diebold_mariano, giacomini_white


@pytest.mark.parametrize("source", ["r_forecast_dm_test", "julia_hypothesistests"])
def test_diebold_mariano_gives_the_reference_values(source, reference_data):
    reference = json.loads((reference_data / "dm_reference.json").read_text())[source]
    errors = pd.read_csv(reference_data / reference["data"]).abs()
    for case in reference["cases"]:
        found = diebold_mariano(
            (errors.e1 ** case["power"] - errors.e2 ** case["power"]).to_numpy(),
            case["h"],
            case["alternative"].replace(".", "_"),
            bartlett=case["varestimator"] == "bartlett",
        )
        if "statistic" in case:
            assert found[:2] == pytest.approx((case["statistic"], case["p_value"]), rel=1e-9)
        else:
            assert found.p_value == pytest.approx(case["p_value"], abs=5e-5)


def test_one_step_diebold_mariano_is_the_t_test(rng):
    differences = rng.normal(0.2, 1, (5, 40))
    expected, found = stats.ttest_1samp(differences, 0, axis=1), diebold_mariano(differences)
    assert found.statistic == pytest.approx(expected.statistic)
    assert found.p_value == pytest.approx(expected.pvalue)


def test_a_negative_variance_falls_back_to_bartlett_and_says_so():
    differences = np.tile([1.2, -1.0], 20)
    found = diebold_mariano(differences, 2)
    assert found.tapered
    assert found.statistic == diebold_mariano(differences, 2, bartlett=True).statistic


def test_one_step_giacomini_white_is_n_times_the_uncentred_r_squared(rng):
    d = lfilter([1], [1, -0.2], rng.standard_normal(300))
    fit = sm.OLS(np.ones(299), np.column_stack([d[1:], d[1:] * d[:-1]])).fit()
    expected = 299 * fit.rsquared
    assert giacomini_white(d)[:2] == pytest.approx((expected, stats.chi2.sf(expected, 2)))


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("test", [diebold_mariano, giacomini_white])
def test_size_and_power_with_overlapping_forecasts(test, horizon, rng):
    null = lfilter(np.ones(horizon), [1], rng.standard_normal((2000, 600)))
    assert 0.035 < (test(null, horizon).p_value < 0.05).mean() < 0.07
    assert (test(null + 0.2 * horizon, horizon).p_value < 0.05).mean() > 0.95


def test_giacomini_white_sees_a_predictable_difference_of_mean_zero(rng):
    differences = lfilter([1], [1, -0.3], rng.standard_normal((200, 400)))
    assert (giacomini_white(differences).p_value < 0.05).mean() > 0.95


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("test", [diebold_mariano, giacomini_white])
def test_identical_and_constant_differences(test, horizon):
    found = test(np.array([np.zeros(100), np.full(100, 0.25)]), horizon)
    assert np.isfinite(found.statistic).all()
    assert found.p_value == pytest.approx([1, 0], abs=1e-4)


def correlated_normals(rng, rho, shape):
    a = rng.standard_normal(shape)
    return a, rho * a + np.sqrt(1 - rho**2) * rng.standard_normal(shape)


@pytest.mark.parametrize(("days", "rho"), [(5, 0.0), (20, 0.9), (7, -0.6), (60, 0.99)])
def test_the_gamma_ratio_distribution_is_that_of_simulated_kibble_pairs(days, rho, rng):
    a, b = correlated_normals(rng, rho, (20_000, days))
    ratios = (b**2).sum(axis=1) / (a**2).sum(axis=1)
    assert stats.kstest(gamma_ratio_tail(ratios, days / 2, rho), "uniform").pvalue > 0.01


def test_the_gamma_ratio_tail_is_the_integral_of_its_density():
    k, rho = 10, 0.7

    def density(x):
        front = (1 - rho**2) ** k / special.beta(k, k) * x ** (k - 1) * (1 + x) ** (-2 * k)
        return front * (1 - 4 * rho**2 * x / (1 + x) ** 2) ** -(k + 0.5)

    assert gamma_ratio_tail(1.6, k, rho) == pytest.approx(integrate.quad(density, 1.6, np.inf)[0])
    assert gamma_ratio_tail(1.6, k, 0) == pytest.approx(stats.f.sf(1.6, 2 * k, 2 * k))


def test_size_and_power_of_the_gamma_ratio_test(rng):
    pairs = list(zip(*correlated_normals(rng, 0.9, (2000, 60)), strict=True))
    assert 0.035 < np.mean([gamma_ratio_test(a, b).p_value < 0.05 for a, b in pairs]) < 0.07
    assert np.mean([gamma_ratio_test(a, 1.3 * b).p_value < 0.05 for a, b in pairs[:200]]) > 0.95


def test_the_gamma_ratio_test_at_its_edges(rng):
    z = rng.standard_normal(30)
    assert gamma_ratio_test(z, z * (1 + 1e-15)).p_value == 1
    assert gamma_ratio_test(z, 2 * z).p_value == pytest.approx(0)
    for other in (z[:10], np.r_[z[1:], np.nan], np.zeros(30)):
        with pytest.raises(InputError):
            gamma_ratio_test(z, other)
