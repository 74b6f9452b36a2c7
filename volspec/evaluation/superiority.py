"""Does anything beat the benchmark? SPA, the Reality Check and StepM, from one set of resamples.

With m_k the mean of the benchmark's loss minus rival k's, m*_k the same in a resample and sd_k the
standard deviation of m*_k about m_k, SPA (Hansen 2005) compares max m_k / sd_k with the draws max
(m*_k - g(m_k)) / sd_k. The Reality Check (White 2000) does so without dividing by sd_k.
"""

from dataclasses import dataclass, replace

import numpy as np

from volspec.evaluation.bootstrap import Resampled
from volspec.evaluation.scratch import aligned_zeros
from volspec.native import IntegerVector, Matrix, Tensor, Vector, vectorised

TESTS = ("naive", "spa_l", "spa_c", "spa_u", "rc_l", "rc_c", "rc_u")
_LANES = 512  # replications at a time: their maxima stay in the cache


@dataclass(frozen=True, eq=False)
class GainDraws:
    """Each rival's mean gain over the benchmark, with draws of that mean's error."""

    means: np.ndarray
    std_errors: np.ndarray
    draws: np.ndarray  # [rival, replication]; see `errors`
    origin: np.ndarray  # [replication]
    scales: np.ndarray
    weights: np.ndarray  # by which each rival's gain and draws are multiplied; usually 1
    days: int

    def errors(self, rival: int) -> np.ndarray:
        return (self.draws[rival] - self.origin) * self.scales[rival]

    def take(self, rivals: np.ndarray) -> "GainDraws":
        names = ("means", "std_errors", "draws", "scales", "weights")
        return replace(self, **{name: getattr(self, name)[rivals] for name in names})


@dataclass(frozen=True, eq=False)
class Superiority:
    tests: dict[str, tuple[float, float]]  # each of TESTS -> (statistic, p-value)
    statistics: np.ndarray  # [rival]: m_k / sd_k, positive where it beat the benchmark
    stepm: np.ndarray  # [rival]: the lowest family-wise level at which StepM finds it significant
    weighted: np.ndarray  # [rival]: the statistics as SPA compares them with its draws
    spa_draws: np.ndarray  # [replication]: those of spa_c

    def spa_p_values(self, weighted: np.ndarray) -> np.ndarray:
        """What spa_c would be for each of these statistics."""
        draws = np.sort(self.spa_draws)
        above = len(draws) - draws.searchsorted(weighted, side="right")
        return np.where(weighted > 0, above / len(draws), 1.0)


@vectorised
def _raise_maxima(
    draws: Matrix,
    origin: Vector,
    rising: IntegerVector,
    terms: Matrix,
    shifts: Matrix,
    maxima: Tensor,
    above: IntegerVector,
) -> None:
    """Add each rival in turn to maxima[studentized or not, centring, replication], and count the
    draws of spa_c that are then above its statistic."""
    for start in range(0, len(origin), _LANES):
        stop = min(start + _LANES, len(origin))
        for step in range(len(rising)):
            row = rising[step]
            scale, weight = terms[0, row], terms[1, row]
            inverse, statistic = 1 / terms[2, row], terms[3, row]
            for centring in range(3):
                shift = shifts[row, centring]
                studentized, plain = maxima[0, centring], maxima[1, centring]
                for draw in range(start, stop):
                    value = ((draws[row, draw] - origin[draw]) * scale + shift) * weight
                    plain[draw] = max(plain[draw], value)
                    studentized[draw] = max(studentized[draw], value * inverse)
            count = 0
            for draw in range(start, stop):
                count += maxima[0, 1, draw] > statistic
            above[row] += count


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
    sd = np.maximum(sample.noise, sample.noise[base])
    origin, ones = sample.errors[base], np.ones(len(sd))
    for row in rows:
        draws = origin - sample.errors[row]
        sd[row] = max(sd[row], np.sqrt(draws @ draws / len(draws)))
    means = sample.means[base] - sample.means
    gains = GainDraws(means, sd, sample.errors, origin, -ones, ones, sample.days)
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
    maxima = aligned_zeros(6, len(alone)).reshape(2, 3, -1)
    maxima[:] = -np.inf
    rising = rivals[np.argsort(weighted[rivals], kind="stable")]
    terms = np.array([gains.scales, gains.weights, gains.std_errors, weighted])
    above = np.zeros(len(t), dtype=np.int64)
    _raise_maxima(gains.draws, gains.origin, rising, terms, shifts, maxima, above)
    stepm[rising] = np.where(weighted > 0, above / len(alone), 1.0)[rising]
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
