"""The parts of the calibrated tests, each against a plain calculation or a published value."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, stats
from scipy.signal import lfilter
from statsmodels.stats.multivariate import test_mvmean as hotelling
from toy_forecasts import garch_returns

from benchmarks.designs import simulate
from volspec.engine.scoring.cases import loss_sample
from volspec.evaluation import INFERENCES, Bootstrap
from volspec.evaluation.inference import (
    INFERENCE_TYPES,
    Calibrated,
    LossSample,
    fixed_smoothing,
    fluctuation,
    variance,
)
from volspec.evaluation.inference.block_bootstrap import gain_draws
from volspec.evaluation.inference.few_days import influence
from volspec.evaluation.inference.recommendation import recommend

DRAWS = Bootstrap(2000)


def against_first(losses, kind=Calibrated, horizon=1):
    inference, rivals = (
        kind(LossSample(np.array(losses), horizon), DRAWS),
        np.arange(1, len(losses)),
    )
    return inference, rivals, inference.superiority(0, rivals, "log_log")


def test_every_kind_of_inference_that_the_spec_offers_exists():
    assert tuple(INFERENCE_TYPES) == INFERENCES


def test_variances_by_hand_and_by_statsmodels(rng):
    series = np.convolve(rng.standard_normal(204), np.ones(5), "valid") + 3
    centred, n = series - series.mean(), len(series)
    blocks = [np.roll(centred, -start)[:12].mean() for start in range(n)]
    mean, by_blocks, by_overlap = variance.estimate_means(series[None], 5, 12)
    assert mean == pytest.approx(series.mean())
    variance.block_means(series[None], 12, np.ones(1), found := np.empty((n, 1)))
    assert found[:, 0] == pytest.approx(blocks)
    assert by_blocks == pytest.approx(np.mean(np.square(blocks)) * 12 / n)
    flat = {"maxlags": 4, "kernel": "uniform"}
    peer = sm.OLS(series, np.ones(n)).fit(cov_type="HAC", cov_kwds=flat).bse[0] ** 2
    assert by_overlap == pytest.approx(peer * n / (n + 1 - 10 + 20 / n))
    assert centred @ variance.overlap_sums(centred[None], 5)[0] == pytest.approx(peer * n**2)


def test_each_draw_is_the_t_ratio_of_the_blocks_that_it_drew(rng):
    differences = rng.standard_normal((40, 100))
    draws = gain_draws(differences, np.full(40, 2.0), 10, Bootstrap(5, seed=3))
    starts = np.random.default_rng(3).integers(100, size=(5, 9), dtype=np.uint32)
    for rival in (0, 39):
        own = differences[rival]
        means = np.array([[np.roll(own, -int(day))[:10].mean() for day in row] for row in starts])
        ratios = (means.mean(axis=1) - own.mean()) / means.std(axis=1) * 3
        assert draws.errors(rival) == pytest.approx(2 * ratios)


def test_fixed_smoothing_tests_are_the_classical_ones_on_cosine_coefficients(rng):
    series = np.convolve(rng.standard_normal(303), np.ones(4), "valid") + 0.4

    def observations(values):
        """Nine numbers with the mean of the values and the spread of their first eight cosines."""
        coefficients = fft.dct(values, norm="ortho", axis=0)[:9]
        return fft.idct(coefficients, norm="ortho", axis=0)

    found = fixed_smoothing.diebold_mariano(series[None], 1, 8).test
    peer = stats.ttest_1samp(observations(series), 0)
    assert (found.statistic, found.p_value) == pytest.approx((peer.statistic, peer.pvalue))
    found = fixed_smoothing.giacomini_white(series[None], 1, 8, None)
    moments = np.column_stack([series[1:], series[1:] * (series[:-1] - series[:-1].mean())])
    peer = hotelling(observations(moments))
    assert (found.statistic, found.p_value) == pytest.approx((peer.t2, peer.pvalue))


@pytest.mark.parametrize("statistic", ["range", "max"])
def test_the_set_of_two_has_the_p_value_of_all_sign_patterns(statistic, rng):
    sums = rng.standard_normal(12) + 0.5
    losses = np.array([np.repeat(sums, 10), np.zeros(120)])
    found = Calibrated(LossSample(losses), Bootstrap(50_000, 10)).eliminations(statistic)
    exact = np.mean(
        [abs(sums @ signs) >= abs(sums.sum()) - 1e-9 for signs in product((1, -1), repeat=12)]
    )
    assert 0.01 < exact < 0.9
    assert sorted(found.p_values) == pytest.approx([exact, 1], abs=0.005)
    assert list(found.victors) == [int(sums.sum() > 0)] * 2


def test_a_few_blocks_give_the_set_of_two_the_p_value_of_students_t(rng):
    sums = rng.standard_normal(5) + 1
    losses = np.array([np.repeat(sums, 20), np.zeros(100)])
    found = Calibrated(LossSample(losses), Bootstrap(50_000, 20)).eliminations("range")
    assert found.p_values.min() == pytest.approx(stats.ttest_1samp(sums, 0).pvalue, abs=0.005)


@pytest.mark.parametrize("loss", ["qlike", "mse2", "mae1"])
def test_the_error_of_the_scale_factor_is_that_of_the_jackknife(loss):
    sample = simulate("scale", 300, 1, 4, loss)

    def gain(days):
        x, forecasts = sample.proxy[days], sample.forecasts[:2, days]
        losses = loss_sample(loss, 1, x * sample.returns[days].var() / x.mean(), forecasts, None)
        return np.mean(losses.losses[0] - losses.losses[1])

    left_out = [gain(np.arange(300) != day) for day in range(300)]
    dataset = sample.dataset()
    target, errors = dataset.target("x", 1)[:-1], dataset.scale_influence("x", 1)
    found = loss_sample(loss, 1, target, sample.forecasts[:2], errors)
    ignoring, allowing = (
        np.std(x[0] - x[1]) / np.sqrt(299) for x in (found.losses, found.adjusted)
    )
    assert allowing == pytest.approx(np.std(left_out) * np.sqrt(299), rel=0.15)
    assert allowing > 2 * ignoring
    assert found.adjusted.mean(axis=1) == pytest.approx(found.losses.mean(axis=1))


def test_one_erratic_rival_does_not_hide_a_real_gain(rng):
    base, better, erratic = rng.standard_normal((3, 500)) - np.array([[0], [0.3], [0]])
    erratic[200] = 1e4
    found = against_first([base, better, erratic])[2]
    assert found.tests["spa_c"][1] < 0.01 and found.stepm[1] == 1


@pytest.mark.parametrize("size", [-50, 50])
def test_a_difference_on_a_single_day_is_never_significant(size, rng):
    base = rng.chisquare(3, 400)
    inference, rivals, found = against_first([base, base + size * (np.arange(400) == 123)])
    assert inference.eliminations("range").p_values.min() > 0.2
    assert inference.diebold_mariano(0, rivals).test.p_value > 0.2
    check = influence(found, inference.differences(0, rivals), 1, inference.block_length)
    assert check is None or not check.stands


def test_a_gain_from_a_few_days_does_not_stand_and_a_steady_one_does(rng):
    def check(gains):
        inference, rivals, found = against_first([gains, np.zeros(300)])
        return influence(found, inference.differences(0, rivals), 1, inference.block_length)

    noise = rng.standard_normal(300)
    noise -= noise.mean()
    lucky, steady = check(noise + 0.05 + 12 * (np.arange(300) % 100 == 50)), check(noise + 0.4)
    assert (lucky.change, lucky.days, lucky.stands) == ("without_best", 3, False)
    assert lucky.share == pytest.approx((36.15 + noise[50::100].sum()) / 51)
    assert steady.stands and steady.p_value < 0.01
    exposed = check(noise + 0.25 - 11 * (np.arange(300) % 150 == 50))
    assert (exposed.change, exposed.days, exposed.stands) == ("worst_twice", 2, False)


@pytest.mark.parametrize("kind", INFERENCE_TYPES.values())
@given(seed=st.integers(0, 99), factor=st.sampled_from([1e-8, 3.0, 1e9]), horizon=st.integers(1, 5))
def test_no_p_value_depends_on_the_unit_or_on_a_loss_that_all_share(kind, seed, factor, horizon):
    random = np.random.default_rng(seed)
    losses = random.chisquare(2, (4, 90)) * random.uniform(0.8, 1.2, (4, 1))

    def p_values(values):
        inference = kind(LossSample(values, horizon), Bootstrap(200, 6))
        found = inference.superiority(0, np.arange(1, 4), "log_log")
        lower, consistent, upper = (found.tests[f"spa_{x}"][1] for x in "lcu")
        assert lower <= consistent <= upper and consistent == found.stepm.min()
        pairs = inference.diebold_mariano(0, np.arange(1, 4)).test.p_value
        return [
            *(p for _, p in found.tests.values()),
            *inference.eliminations("max").p_values,
            *pairs,
        ]

    assert p_values(factor * (losses + random.normal(size=90))) == pytest.approx(p_values(losses))


@pytest.mark.parametrize(("share", "published"), [(0.1, 3.393), (0.3, 3.012), (0.5, 2.779)])
def test_the_fluctuation_tests_critical_values_are_giacomini_and_rossis(share, published):
    assert np.quantile(fluctuation.null_draws(share, 0), 0.95) == pytest.approx(
        published, rel=0.035
    )


def test_the_fluctuation_path_of_log_har_against_har(reference_data):
    rv = pd.read_csv(reference_data / "bpq_sp500_1997_2013.csv.gz").rv

    def forecasts(scale):
        means = scale(np.column_stack([rv, rv.rolling(5).mean(), rv.rolling(22).mean()]))
        terms = np.column_stack([np.ones(len(rv)), means])
        for day in range(1000, len(rv)):
            rows, target = terms[day - 979 : day - 1], means[day - 978 : day, 0]
            slopes = np.linalg.solve(rows.T @ rows, rows.T @ target)
            yield terms[day - 1] @ slopes, np.sum((target - rows @ slopes) ** 2) / 974

    logs = np.array([np.exp(fit + spread / 2) for fit, spread in forecasts(np.log)])
    levels = np.array([fit for fit, _ in forecasts(np.asarray)])
    window = rv.rolling(1000)
    low, high, mean = (x.to_numpy()[999:-1] for x in (window.min(), window.max(), window.mean()))
    levels, logs = (np.where((x < low) | (x > high), mean, x) for x in (levels, logs))
    actual = rv.to_numpy()[1000:]
    gains = (np.log(levels / logs) + actual / levels - actual / logs)[None]
    errors = np.sqrt(variance.estimate_means(gains, 1, 6).from_blocks)
    path = fluctuation.fluctuation_path(gains, errors[:, None], 0.3)
    assert (path.min(), path.max()) == pytest.approx((0.16, 7.47), abs=0.02)


@pytest.mark.parametrize(
    ("gaps", "ruled_out", "chosen"),
    [
        ([0, 0.5, 0.9, 1.1], [], 2),
        ([0, 0.5, 0.9, 1.1], [2], 1),
        ([0, 2, 2, 2], [], 0),
        ([0, 0.9, 0.5, 0.2], [], 3),
    ],
)
def test_the_simplest_within_one_standard_error_is_recommended(gaps, ruled_out, chosen):
    out = np.isin(np.arange(4), ruled_out)
    is_close = (np.array(gaps) <= 1) & ~out
    assert recommend(np.array(gaps), is_close, np.array([np.inf, 4, 2, 2])) == chosen


def test_a_stated_block_length_is_used_and_a_short_one_is_warned_of():
    losses = np.array([garch_returns(400, seed) ** 2 for seed in range(3)])
    short, long = (Calibrated(LossSample(losses), Bootstrap(100, x)) for x in (1.5, 100))
    assert (short.block_length, long.block_length) == (2, 100)
    assert (len(list(short.warnings())), list(long.warnings())) == (1, [])


def test_the_order_of_the_forecasters_changes_no_p_value():
    random = np.random.default_rng(3)
    losses = [lfilter([1], [1, -memory], random.normal(size=400)) for memory in random.random(40)]
    orders = (np.arange(40), *(np.append(0, 1 + random.permutation(39)) for _ in range(4)))
    found = [against_first(np.array(losses)[order]) for order in orders]
    assert len({(x.block_length, result.tests["spa_c"][1]) for x, _, result in found}) == 1
