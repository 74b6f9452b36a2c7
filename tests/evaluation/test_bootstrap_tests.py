import numpy as np
import pytest
from arch.bootstrap import MCS, SPA, StationaryBootstrap, StepM, optimal_block_length
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from volspec.errors import InputError
from volspec.evaluation import MCS_STATISTICS, SPA_THRESHOLDS, check_bootstrap_size
from volspec.evaluation.bootstrap import draw_counts, resample
from volspec.evaluation.confidence_set import confidence_set
from volspec.evaluation.inference.block_length import automatic_block_length
from volspec.evaluation.superiority import superiority

both_statistics = pytest.mark.parametrize("statistic", MCS_STATISTICS)


def arch_counts(days, replications, block, seed):
    """The resamples that arch draws from this seed."""
    source = StationaryBootstrap(block, np.arange(days), seed=seed)
    draws = [np.bincount(source.update_indices(), minlength=days) for _ in range(replications)]
    return np.array(draws)


def uneven_losses(rng, models=12, days=150):
    noise = rng.standard_normal((models, days)) * rng.uniform(0.3, 2, (models, 1))
    return 5 + rng.standard_normal(days) + noise + rng.uniform(0, 0.5, (models, 1))


def against_first(losses, counts=None, threshold="log_log"):
    counts = draw_counts(losses.shape[1], 500, 2, 1) if counts is None else counts
    return superiority(resample(losses, counts), 0, np.arange(1, len(losses)), threshold)


def set_of(losses, statistic):
    return confidence_set(resample(losses, draw_counts(losses.shape[1], 500, 2, 1)), statistic)


@pytest.mark.parametrize("block", [1, 2, 7.5])
def test_resampled_means_have_the_variance_that_politis_and_romano_derive(block, rng):
    n = 120
    series = lfilter([1], [1, -0.6], rng.standard_normal(n))
    counts = draw_counts(n, 40_000, block, 3)
    assert (counts.sum(axis=1) == n).all()
    assert counts.mean(axis=0) == pytest.approx(1, abs=0.025)
    x, lags, stay = series - series.mean(), np.arange(1, n), 1 - 1 / block
    kernel = (1 - lags / n) * stay**lags + lags / n * stay ** (n - lags)
    exact = (x @ x + 2 * kernel @ np.correlate(x, x, "full")[n:]) / n**2
    assert resample(series[None], counts).errors.var() == pytest.approx(exact, rel=0.03)


def test_the_seed_decides_the_resamples():
    first, again, other = (draw_counts(30, 20, 2, seed) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_automatic_blocks_follow_the_dependence_and_the_horizon(rng):
    slow = lfilter([1], [1, -0.8], rng.standard_normal((2, 1000)))
    expected = np.ceil(optimal_block_length(slow[0] - slow[1])["stationary"].iloc[0])
    assert automatic_block_length(slow, 1) == expected > 10
    assert automatic_block_length(rng.standard_normal((9, 1000)), 1) <= 3
    assert automatic_block_length(rng.standard_normal((9, 1000)), 22) == 22
    assert automatic_block_length(np.ones((3, 50)), 4) == 4


def test_a_bootstrap_too_large_for_memory_is_refused():
    check_bootstrap_size(100_000, 330, 2500)
    with pytest.raises(InputError, match="bootstrap values"):
        check_bootstrap_size(1_000_000, 330, 2500)


@pytest.mark.parametrize("seed", range(3))
def test_reality_check_equals_arch_on_the_same_resamples(seed):
    losses = uneven_losses(np.random.default_rng(seed))
    losses[0] += losses[1:].mean(axis=1).min() - losses[0].mean() + 0.2
    peer = SPA(losses[0], losses[1:].T, block_size=3, reps=400, studentize=False, seed=seed)
    peer.compute()
    tests = against_first(losses, arch_counts(150, 400, 3, seed)).tests
    assert 0.01 < tests["rc_u"][1] < 0.99
    assert tests["rc_u"][1] == pytest.approx(peer.pvalues["upper"])
    assert tests["rc_l"][1] == pytest.approx(peer.pvalues["lower"])
    assert tests["rc_c"][1] == pytest.approx(peer.pvalues["consistent"], abs=0.02)


@pytest.mark.parametrize("threshold", SPA_THRESHOLDS)
@pytest.mark.parametrize("seed", range(3))
def test_spa_and_stepm_equal_their_definitions(seed, threshold):
    losses = uneven_losses(np.random.default_rng(seed), models=20)
    losses[0] += np.median(losses.mean(axis=1)) - losses[0].mean()
    n, counts = 150, draw_counts(150, 500, 2, seed)
    x = losses[0] - losses[1:]
    m, draws = x.mean(axis=1), counts @ x.T / n
    sd = np.sqrt(((draws - m) ** 2).mean(axis=0))
    a = sd * (n**0.25 / 4 if threshold == "hansen_lunde" else np.sqrt(2 * np.log(np.log(n))))
    found = against_first(losses, counts, threshold)
    for letter, g in (("l", np.maximum(m, 0)), ("c", m * (m > -a)), ("u", m)):
        for name, unit in (("spa", sd), ("rc", 1)):
            statistic = (m / unit).max()
            p_value = (((draws - g) / unit).max(axis=1) > statistic).mean()
            assert found.tests[f"{name}_{letter}"] == pytest.approx((statistic, p_value))
    best = m.argmax()
    assert found.tests["naive"][1] == (draws[:, best] - m[best] > m[best]).mean()

    studentized = (draws - m * (m > -a)) / sd
    for level in (0.05, 0.3):
        named = np.zeros(len(m), dtype=bool)
        for _ in m:
            maxima = studentized[:, ~named].max(axis=1)
            named |= (maxima[:, None] > m / sd).mean(axis=0) <= level
        assert ((found.stepm <= level) == named).all()


def test_stepm_names_the_models_that_arch_names(rng):
    losses = rng.standard_normal((9, 300)) - np.array([0, 1, 0.6, 0.4, 0, 0, -0.1, -1, -2])[:, None]
    peer = StepM(losses[0], losses[1:].T, block_size=2, reps=300, seed=1)
    peer.compute()
    assert list(np.flatnonzero(against_first(losses).stepm <= 0.05)) == peer.superior_models


def test_stepm_when_every_model_wins_and_when_none_does(rng):
    losses = rng.standard_normal((6, 200))
    losses[0] += 3
    assert (against_first(losses).stepm == 0).all()
    losses[0] -= 6
    found = against_first(losses)
    assert (found.stepm == 1).all()
    assert {p_value for _, p_value in found.tests.values()} == {1.0}


def rejections(rng, means, scales, trials):
    counts = draw_counts(200, 300, 2, 1)
    results = [
        against_first(rng.normal(means, scales, (200, len(means))).T, counts).tests
        for _ in range(trials)
    ]
    return {name: np.mean([tests[name][1] <= 0.05 for tests in results]) for name in results[0]}


def test_spa_keeps_its_level_where_the_naive_test_does_not(rng):
    rate = rejections(rng, np.zeros(11), 1, trials=1000)
    assert 0.03 < rate["spa_c"] < 0.08
    assert 0.03 < rate["rc_u"] < 0.08
    assert rate["naive"] > 0.15


def test_poor_models_rob_the_reality_check_of_power_but_not_spa(rng):
    alone = rejections(rng, np.array([0, -0.3]), 1, trials=200)
    crowded = rejections(rng, np.r_[0, -0.3, [3] * 30], np.r_[1, 1, [5] * 30], trials=200)
    assert alone["rc_u"] > 0.8 and alone["spa_c"] > 0.8
    assert crowded["spa_c"] > 0.8
    assert crowded["rc_u"] < 0.1


def test_copies_of_the_benchmark_cause_no_rejection(rng):
    base = rng.chisquare(1, 200)
    copies = np.array([base, base, base * (1 - 1e-14), base - 1e-13])
    found = against_first(copies)
    assert set(found.tests.values()) == {(0.0, 1.0)}
    assert (found.stepm == 1).all()
    rival = base + rng.normal(0, 1, 200)
    among, alone = (against_first(np.vstack([rest, rival])).tests for rest in (copies, base))
    assert np.array([*among.values()]) == pytest.approx(np.array([*alone.values()]))


def test_a_constant_advantage_is_significant(rng):
    base = rng.chisquare(1, 200)
    statistic, p_value = against_first(np.array([base, base - 0.5])).tests["spa_c"]
    assert np.isfinite(statistic) and p_value == 0


@both_statistics
@pytest.mark.parametrize("seed", range(4))
def test_confidence_set_equals_arch_on_the_same_resamples(statistic, seed):
    losses = uneven_losses(np.random.default_rng(seed), models=23)
    if seed == 2:
        losses[3] *= 1e9  # a model that blew up
    if seed == 3:
        losses[:4] = losses[4] - 0.3 + 1e-6 * losses[:4][::-1] * [[1], [-1], [0.1], [0]]
    method = {"range": "r", "max": "max"}[statistic]
    peer = MCS(losses.T, 0.1, reps=300, block_size=3, method=method, seed=seed)
    peer.compute()
    ours = confidence_set(resample(losses, arch_counts(150, 300, 3, seed)), statistic)
    assert len(set(ours)) > 2
    assert ours == pytest.approx(peer.pvalues["Pvalue"].sort_index().to_numpy())


@both_statistics
def test_duplicated_and_tied_best_models_all_stay(statistic, rng):
    best = rng.chisquare(1, 200)
    poor = best + 1 + rng.random(200)
    losses = np.array([poor, best, best, best * (1 + 1e-15), best[::-1], poor, best + 2])
    assert list(set_of(losses, statistic) >= 0.99) == [False, True, True, True, True, False, False]
    assert (set_of(np.tile(best, (3, 1)), statistic) == 1).all()
    assert (set_of(np.zeros((3, 50)), statistic) == 1).all()
    assert set_of(best[None], statistic) == [1]


@both_statistics
def test_the_confidence_set_covers_the_best_models(statistic, rng):
    means = np.array([0, 0, 0, 0, 0.6, 0.6])[:, None]
    sets = np.array([set_of(rng.normal(means, 1, (6, 200)), statistic) >= 0.1 for _ in range(400)])
    assert 0.85 < sets[:, :4].all(axis=1).mean() < 0.94
    assert sets[:, 4:].mean() < 0.01


@both_statistics
@given(st.integers(1, 8), st.integers(0, 999))
def test_the_set_is_never_empty_and_p_values_are_ordered(statistic, models, seed):
    generator = np.random.default_rng(seed)
    kinds = generator.integers(0, 3, (4, 15)) * generator.integers(0, 2, (4, 1))
    losses = (kinds + generator.integers(0, 2, (4, 1)))[generator.integers(0, 4, models + 1)] * 1.0
    means, p_values = losses.mean(axis=1), set_of(losses, statistic)
    assert (p_values[means == means.min()] == 1).all()
    assert (p_values >= 0).all()
    tests = against_first(losses).tests
    assert np.isfinite(list(tests.values())).all()
    for name in ("spa", "rc"):
        assert tests[f"{name}_l"][1] <= tests[f"{name}_c"][1] <= tests[f"{name}_u"][1]
