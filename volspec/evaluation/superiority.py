"""Does anything beat the benchmark? SPA, the Reality Check and StepM, from one set of resamples.

With m_k the mean of the benchmark's loss less rival k's, m*_k the same in a resample and sd_k the
standard deviation of m*_k about m_k, SPA (Hansen 2005) sets max m_k / sd_k against the draws
max (m*_k - g(m_k)) / sd_k. The Reality Check (White 2000) does so without dividing by sd_k.
"""

from dataclasses import dataclass

import numpy as np

from volspec.evaluation.bootstrap import Resampled
from volspec.evaluation.native import native

TESTS = ("naive", "spa_l", "spa_c", "spa_u", "rc_l", "rc_c", "rc_u")


@dataclass(frozen=True, eq=False)
class Superiority:
    tests: dict[str, tuple[float, float]]  # each of TESTS -> (statistic, p-value)
    statistics: np.ndarray  # [rival]: m_k / sd_k, positive where it beat the benchmark
    stepm: np.ndarray  # [rival]: the least family-wise level at which StepM names it


@native
def _raise_maxima(
    maxima: np.ndarray, benchmark: np.ndarray, rival: np.ndarray, shifts: np.ndarray, sd: float
) -> None:
    """Add one rival to maxima[studentized or not, centring, replication]."""
    weight = 1 / sd
    for centring in range(len(shifts)):
        shift, studentized, plain = shifts[centring], maxima[0, centring], maxima[1, centring]
        for draw in range(len(rival)):
            value = benchmark[draw] - rival[draw] + shift
            plain[draw] = value if value > plain[draw] else plain[draw]
            value *= weight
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
    """Test the forecasters numbered in `rivals` against the one numbered `benchmark`.

    `naive` takes the rival with the least mean loss as if it had been the only one. StepM (Romano
    and Wolf 2005) removes the significant rivals and tests again; it centres as `spa_c` does (Hsu,
    Hsu and Kuan 2010), so its least p-value is that of `spa_c`.
    """
    base = sample.rows[benchmark]
    rows = np.setdiff1d(sample.rows[rivals], base)
    if not len(rows):
        nothing = np.zeros(len(rivals))
        return Superiority(dict.fromkeys(TESTS, (0.0, 1.0)), nothing, nothing + 1)
    errors, replications = sample.errors, sample.errors.shape[1]
    gains = sample.means[base] - sample.means
    sd = np.maximum(sample.noise, sample.noise[base])
    for row in rows:
        draws = errors[base] - errors[row]
        sd[row] = max(sd[row], np.sqrt(draws @ draws / replications))
    t = gains / sd

    # m_k - g(m_k) for the lower, consistent and upper p-values
    irrelevant = t <= -_cutoff(threshold, sample.days)
    shifts = np.column_stack([np.minimum(gains, 0), gains * irrelevant, np.zeros(len(gains))])
    maxima = np.full((2, 3, replications), -np.inf)
    stepm = np.ones(len(gains))
    rising = rows[np.argsort(t[rows], kind="stable")]
    for row in rising:
        _raise_maxima(maxima, errors[base], errors[row], shifts[row], sd[row])
        stepm[row] = _p_value(maxima[0, 1], t[row])
    stepm[rising[::-1]] = np.maximum.accumulate(stepm[rising[::-1]])

    best = rows[gains[rows].argmax()]
    tests = {"naive": (float(t[best]), _p_value(errors[base] - errors[best], gains[best]))}
    for name, statistic, centrings in zip(
        ("spa", "rc"), (t[rising[-1]], gains[best]), maxima, strict=True
    ):
        for letter, draws in zip("lcu", centrings, strict=True):
            tests[f"{name}_{letter}"] = (float(statistic), _p_value(draws, statistic))
    return Superiority(tests, t[sample.rows[rivals]], stepm[sample.rows[rivals]])
