"""Does anything beat the benchmark? SPA, the Reality Check and StepM, from one set of resamples.

With m_k the mean of the benchmark's loss minus rival k's, m*_k the same in a resample and sd_k the
standard deviation of m*_k about m_k, SPA (Hansen 2005) compares max m_k / sd_k with the draws max
(m*_k - g(m_k)) / sd_k. The Reality Check (White 2000) does so without dividing by sd_k.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from volspec.evaluation.bootstrap import Resampled
from volspec.native import Tensor, Vector, vectorised

TESTS = ("naive", "spa_l", "spa_c", "spa_u", "rc_l", "rc_c", "rc_u")


@dataclass(frozen=True, eq=False)
class GainDraws:
    """Each rival's mean gain over the benchmark, with draws of that mean's error."""

    means: np.ndarray
    std_errors: np.ndarray
    errors: Callable[[int], np.ndarray]  # rival -> [replication]
    weights: np.ndarray  # by which each rival's gain and draws are multiplied; usually 1
    days: int


@dataclass(frozen=True, eq=False)
class Superiority:
    tests: dict[str, tuple[float, float]]  # each of TESTS -> (statistic, p-value)
    statistics: np.ndarray  # [rival]: m_k / sd_k, positive where it beat the benchmark
    stepm: np.ndarray  # [rival]: the lowest family-wise level at which StepM finds it significant
    weighted: np.ndarray  # [rival]: the statistics as SPA compares them with its draws
    spa_draws: np.ndarray  # [replication]: those of spa_c

    def spa_p_values(self, weighted: np.ndarray) -> np.ndarray:
        """What spa_c would be for each of these statistics."""
        return np.array([_p_value(self.spa_draws, statistic) for statistic in weighted])


@vectorised
def _raise_maxima(maxima: Tensor, errors: Vector, shifts: Vector, weight: float, sd: float) -> None:
    """Add one rival to maxima[studentized or not, centring, replication]."""
    inverse = 1 / sd
    for centring in range(len(shifts)):
        shift, studentized, plain = shifts[centring], maxima[0, centring], maxima[1, centring]
        for draw in range(len(errors)):
            value = (errors[draw] + shift) * weight
            plain[draw] = value if value > plain[draw] else plain[draw]
            value *= inverse
            studentized[draw] = value if value > studentized[draw] else studentized[draw]


def _p_value(draws: np.ndarray, statistic: float) -> float:
    return np.count_nonzero(draws > statistic) / len(draws) if statistic > 0 else 1.0


def _cutoff(threshold: str, days: int) -> float:
    """How many standard errors behind the benchmark a rival must be to count as irrelevant."""
    cutoffs = {"hansen_lunde": days**0.25 / 4, "log_log": np.sqrt(2 * np.log(np.log(days)))}
    return cutoffs[threshold]


def superiority(
    sample: Resampled, benchmark: int, rivals: np.ndarray, threshold: str = "log_log"
) -> Superiority:
    """Test the forecasters numbered in `rivals` against the one numbered `benchmark`."""
    base, own = sample.rows[benchmark], sample.rows[rivals]
    rows = np.setdiff1d(own, base)

    def errors(row: int) -> np.ndarray:
        return sample.errors[base] - sample.errors[row]

    sd = np.maximum(sample.noise, sample.noise[base])
    for row in rows:
        draws = errors(row)
        sd[row] = max(sd[row], np.sqrt(draws @ draws / len(draws)))
    gains = GainDraws(sample.means[base] - sample.means, sd, errors, np.ones(len(sd)), sample.days)
    found = step_down(gains, rows, threshold)
    by_rival = {name: getattr(found, name)[own] for name in ("statistics", "stepm", "weighted")}
    return replace(found, **by_rival)


def step_down(gains: GainDraws, rivals: np.ndarray, threshold: str) -> Superiority:
    """All the tests, among the `rivals`. The others duplicate the benchmark, and get p-values of 1.

    `naive` takes the rival with the least mean loss as if it had been the only one. StepM (Romano
    and Wolf 2005) removes the significant rivals and tests again; it centres as `spa_c` does (Hsu,
    Hsu and Kuan 2010), so its smallest p-value is that of `spa_c`.
    """
    means, t = gains.means, gains.means / gains.std_errors
    weighted, stepm = t * gains.weights, np.ones(len(t))
    if not len(rivals):
        return Superiority(dict.fromkeys(TESTS, (0.0, 1.0)), t, stepm, weighted, np.zeros(1))
    best = rivals[means[rivals].argmax()]
    alone = gains.errors(best)
    tests = {"naive": (float(t[best]), _p_value(alone, means[best]))}

    # m_k - g(m_k) for the lower, consistent and upper p-values
    irrelevant = t <= -_cutoff(threshold, gains.days)
    shifts = np.column_stack([np.minimum(means, 0), means * irrelevant, np.zeros(len(means))])
    maxima = np.full((2, 3, len(alone)), -np.inf)
    rising = rivals[np.argsort(weighted[rivals], kind="stable")]
    for rival in rising:
        weight, sd = gains.weights[rival], gains.std_errors[rival]
        _raise_maxima(maxima, np.ascontiguousarray(gains.errors(rival)), shifts[rival], weight, sd)
        stepm[rival] = _p_value(maxima[0, 1], weighted[rival])
    stepm[rising[::-1]] = np.maximum.accumulate(stepm[rising[::-1]])

    for name, statistic, centrings in zip(
        ("spa", "rc"),
        (weighted[rising[-1]], (means * gains.weights)[rivals].max()),
        maxima,
        strict=True,
    ):
        for letter, draws in zip("lcu", centrings, strict=True):
            tests[f"{name}_{letter}"] = (float(statistic), _p_value(draws, statistic))
    return Superiority(tests, t, stepm, weighted, maxima[0, 1])
