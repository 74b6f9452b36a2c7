import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera
from toy_forecasts import garch_returns

from volspec.evaluation.diagnostics.backtests import backtest
from volspec.evaluation.diagnostics.regression import mincer_zarnowitz
from volspec.evaluation.diagnostics.residuals import TEST_LAGS, diagnose


@pytest.mark.parametrize("days", [60, 900])
def test_diagnostics_equal_statsmodels(days):
    series = np.array([garch_returns(days, seed) + seed for seed in range(3)])
    series[1, 30] = 25
    diagnostics = diagnose(series)
    for row, x in enumerate(series):
        value = {(d.name, d.lag): d.statistic[row] for d in diagnostics}
        p = {(d.name, d.lag): np.broadcast_to(d.p_value, 3)[row] for d in diagnostics}
        normality = ("jarque_bera", None)
        moments = [value[name, None] for name in ("skewness", "kurtosis", "n", "mean", "variance")]
        expected = [*jarque_bera(x), days, x.mean(), x.var(ddof=1)]
        assert [value[normality], p[normality], *moments] == pytest.approx(expected)
        for suffix, y in (("", x), ("_squared", x**2)):
            acf, pacf = ([value[n + suffix, lag] for lag in range(1, 21)] for n in ("acf", "pacf"))
            assert acf == pytest.approx(sm.tsa.acf(y, nlags=20)[1:])
            assert pacf == pytest.approx(sm.tsa.pacf(y, 20, method="ywm")[1:])
            for lag, *expected in acorr_ljungbox(y, list(TEST_LAGS)).itertuples():
                key = ("ljung_box" + suffix, lag)
                assert [value[key], p[key]] == pytest.approx(expected)
        for lag in TEST_LAGS:
            expected = tuple(het_arch(x, nlags=lag, result_object=True))[:2]
            assert (value["arch_lm", lag], p["arch_lm", lag]) == pytest.approx(expected)


def test_constant_and_short_series_give_gaps_not_errors(rng):
    series = np.array([np.full(13, 0.1), rng.standard_normal(13)])
    found = {(d.name, d.lag): d.statistic for d in diagnose(series)}
    assert max(lag or 0 for _, lag in found) == 5
    for key in (("kurtosis", None), ("acf", 1), ("pacf", 5), ("arch_lm", 5)):
        assert list(np.isnan(found[key])) == [True, False]


def test_mincer_zarnowitz_equals_least_squares(rng):
    forecasts = np.vstack([rng.uniform(0.5, 2, (2, 80)), np.full(80, 0.7)])
    proxy = forecasts[0] * rng.chisquare(3, 80)
    found = np.array(mincer_zarnowitz(proxy, forecasts)).T
    for row in range(2):
        fit = sm.OLS(proxy, sm.add_constant(forecasts[row])).fit()
        assert found[row] == pytest.approx([*fit.params, fit.rsquared])
    assert np.isnan(found[2]).all()


def test_backtests_give_the_reference_values(reference_data):
    reference = json.loads((reference_data / "var_reference.json").read_text())
    days = pd.read_csv(reference_data / "var_spy_forecasts.csv")
    found = backtest(days.actual.to_numpy(), days.var05.to_numpy(), reference["alpha"])
    assert found["exceptions"][0] == reference["failures"]
    reference["kupiec"] = reference["kupiec_uc"]
    for name in ("kupiec", "christoffersen_independence", "christoffersen_cc"):
        expected = reference[name]["statistic"], reference[name]["p_value"]
        assert found[name] == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("exceptions", "zone"), [(0, "green"), (4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")]
)
def test_the_basel_zones_count_the_last_250_days(exceptions, zone):
    returns = np.r_[np.full(50, -3.0), np.zeros(250 - exceptions), np.full(exceptions, -3.0)]
    found = backtest(returns, np.full(300, -2.0), 0.01)
    assert found[f"traffic_light_{zone}"][0] == exceptions
    assert found["exceptions"][0] == 50 + exceptions
