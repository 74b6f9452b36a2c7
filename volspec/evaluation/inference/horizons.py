"""Superior predictive ability over several horizons at once (Quaedvlieg 2021).

The average form tests the mean of the loss differences over the horizons. The uniform form asks
whether a rival is better at every horizon, and takes the smallest of its t-ratios. If a rival is
far better at all horizons except one, that horizon alone decides the test. So the bootstrap uses
the draws of the rival's weakest horizon (Berger 1982), not the minimum of the draws over all
horizons.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from volspec.evaluation.inference.block_bootstrap import gain_draws
from volspec.evaluation.inference.calibrated import Calibrated
from volspec.evaluation.inference.few_days import Influence, influence
from volspec.evaluation.inference.sample import LossSample
from volspec.evaluation.inference.variance import estimate_means
from volspec.evaluation.settings import Bootstrap
from volspec.evaluation.superiority import Superiority, step_down

JointResult = tuple[str, Superiority, Influence | None]


class JointTests:
    """`samples` has the same forecasters and origins at each horizon, the longest horizon first.

    They are read once and not kept. The block length is chosen for the longest horizon.
    """

    def __init__(
        self, samples: Iterable[LossSample], benchmarks: Sequence[int], bootstrap: Bootstrap
    ) -> None:
        samples = iter(samples)
        longest = next(samples)
        self.block_length = Calibrated.with_automatic_blocks(longest, bootstrap).block_length
        self._bootstrap, self._horizon = bootstrap, longest.horizon
        self._weakest = {x: _Weakest(x, *longest.losses.shape) for x in benchmarks}
        self._noise = longest.noise
        total, count = np.zeros(longest.losses.shape), 0
        for sample in chain([longest], samples):
            total += sample.adjusted
            count += 1
            for benchmark, weakest in self._weakest.items():
                weakest.update(sample, *self._gains(benchmark, sample.adjusted, sample.horizon))
        self._average = total / count

    def _gains(
        self, benchmark: int, losses: np.ndarray, horizon: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Every forecaster's mean gain over the benchmark, and its standard error."""
        found = estimate_means(losses, horizon, self.block_length, base=losses[benchmark])
        noise = np.maximum(self._noise, self._noise[benchmark])
        return -found.means, np.maximum(found.std_errors, noise)

    def superiority(
        self, benchmark: int, rivals: np.ndarray, threshold: str
    ) -> Iterator[JointResult]:
        """Each form's name, its result, and the check of whether that rests on a few days."""
        return iter(self.in_groups(benchmark, [rivals], threshold)[0])

    def in_groups(
        self, benchmark: int, groups: Sequence[np.ndarray], threshold: str
    ) -> list[list[JointResult]]:
        """`superiority` for each group of rivals. A rival in several groups is resampled once."""
        results: list[list[JointResult]] = [[] for _ in groups]
        if not len(rivals := np.unique(np.concatenate(groups))):
            return results
        average = self._average[benchmark] - self._average[rivals]
        average_errors = self._gains(benchmark, self._average, self._horizon)[1][rivals]
        forms = {
            "spa_average": (average, average_errors, np.full(len(rivals), self._horizon)),
            "spa_uniform": self._weakest[benchmark].of(rivals),
        }
        for name, (differences, std_errors, horizons) in forms.items():
            draws = gain_draws(differences, std_errors, self.block_length, self._bootstrap)
            for group, listed in zip(groups, results, strict=True):
                if len(rows := rivals.searchsorted(group)):
                    own = draws if np.array_equal(group, rivals) else draws.take(rows)
                    found = step_down(own, np.flatnonzero(differences[rows].any(axis=1)), threshold)
                    horizon = int(horizons[rows[found.weighted.argmax()]])
                    check = influence(found, differences[rows], horizon, self.block_length)
                    listed.append((name, found, check))
        return results


class _Weakest:
    """Each rival's loss differences at the horizon where its t-ratio is smallest."""

    def __init__(self, benchmark: int, rivals: int, days: int) -> None:
        self._benchmark = benchmark
        self.differences, self.std_errors = np.zeros((rivals, days)), np.ones(rivals)
        self.horizons, self._ratios = np.ones(rivals, int), np.full(rivals, np.inf)

    def of(self, rivals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.differences[rivals], self.std_errors[rivals], self.horizons[rivals]

    def update(self, sample: LossSample, gains: np.ndarray, std_errors: np.ndarray) -> None:
        ratios = gains / std_errors
        lower = np.flatnonzero(ratios < self._ratios)
        self._ratios[lower], self.std_errors[lower] = ratios[lower], std_errors[lower]
        self.differences[lower] = sample.adjusted[self._benchmark] - sample.adjusted[lower]
        self.horizons[lower] = sample.horizon
