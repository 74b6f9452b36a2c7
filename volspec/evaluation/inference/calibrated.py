"""Tests that hold their level on short samples, overlapping horizons and scaled proxies.

The benchmark `calibration` measures their level and power. The constants here were set with it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from volspec.evaluation.confidence_set import Eliminations, eliminate
from volspec.evaluation.inference import fixed_smoothing, sign_flips, variance
from volspec.evaluation.inference.base import Inference, MeanTest
from volspec.evaluation.inference.block_bootstrap import gain_draws
from volspec.evaluation.inference.block_length import automatic_block_length, probes
from volspec.evaluation.inference.fluctuation import fluctuation_test
from volspec.evaluation.inference.sample import LossSample, ScaleError
from volspec.evaluation.pairwise import PairTest
from volspec.evaluation.settings import Bootstrap
from volspec.evaluation.superiority import Superiority, step_down

_FEWEST_DAYS = 40
_FEWEST_HORIZONS = 8
_FEWEST_BLOCKS = 4


class Calibrated(Inference):
    block_length: int

    def __init__(self, sample: LossSample, bootstrap: Bootstrap) -> None:
        super().__init__(sample, bootstrap)
        # Politis and White's block length is optimal for a variance. A test needs less bias.
        # It is taken from a subset of the forecasters, which must not depend on their order.
        ranked = np.argsort(sample.losses.mean(axis=1))[probes(len(sample.losses))]
        memory, days = automatic_block_length(sample.adjusted[ranked], 1), sample.days
        longest, horizon = days // _FEWEST_BLOCKS, sample.horizon
        self._automatic = int(min(max(2 * memory, 3 * horizon, np.sqrt(days) / 2), longest))
        self.block_length = int(np.ceil(bootstrap.block_length or self._automatic))
        # The confidence set holds its level with shorter blocks, and they add to its power.
        flipped = min(max(1.5 * memory, 2.5 * horizon, np.cbrt(days), 10), longest)
        self._flipped_blocks = int(days / (bootstrap.block_length or flipped))
        self._cosines = fixed_smoothing.cosine_count(sample.days, self._automatic)

    @classmethod
    def with_automatic_blocks(cls, sample: LossSample, bootstrap: Bootstrap) -> "Calibrated":
        """Ignore the spec's block length, which was chosen for other tests."""
        return cls(sample, replace(bootstrap, block_length=None))

    @staticmethod
    def fewest_days(horizon: int, block_length: float | None) -> int:
        blocks = _FEWEST_BLOCKS * int(np.ceil(block_length or 1))
        return max(_FEWEST_DAYS, _FEWEST_HORIZONS * horizon, blocks)

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.sample.horizon <= self.block_length < self._automatic:
            yield (
                f"block_length {self.block_length} is shorter than the tests need here, so "
                "bootstrap p-values can be too small. Remove it, or use auto."
            )

    def differences(self, benchmark: int, rivals: np.ndarray) -> np.ndarray:
        return self.sample.adjusted[benchmark] - self.sample.adjusted[rivals]

    def superiority(self, benchmark: int, rivals: np.ndarray, threshold: str) -> Superiority:
        differences, std_errors = self._with_errors(benchmark, rivals)
        draws = gain_draws(differences, std_errors, self.block_length, self.bootstrap)
        return step_down(draws, np.flatnonzero(differences.any(axis=1)), threshold)

    def fluctuation(
        self, benchmark: int, rivals: np.ndarray, share: float
    ) -> tuple[np.ndarray, np.ndarray]:
        differences, std_errors = self._with_errors(benchmark, rivals)
        horizon = self.sample.horizon
        return fluctuation_test(differences, std_errors, share, horizon, self.block_length)

    def _with_errors(self, benchmark: int, rivals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        differences, noise = self.differences(benchmark, rivals), self.sample.noise
        std_errors = variance.standard_error(differences, self.sample.horizon, self.block_length)
        return differences, np.maximum(std_errors, np.maximum(noise[rivals], noise[benchmark]))

    def eliminations(self, statistic: str) -> Eliminations:
        draws, variances = sign_flips.flip(self.sample, self._flipped_blocks, self.bootstrap)
        return eliminate(draws, variances, statistic)

    def diebold_mariano(self, benchmark: int, rivals: np.ndarray) -> MeanTest:
        differences = self.differences(benchmark, rivals)
        return fixed_smoothing.diebold_mariano(differences, self.sample.horizon, self._cosines)

    def giacomini_white(self, benchmark: int, rivals: np.ndarray) -> PairTest:
        losses, error = self.sample.losses, self.sample.scale_error
        error = error and ScaleError(
            error.slopes[benchmark] - error.slopes[rivals], error.influence
        )
        return fixed_smoothing.giacomini_white(
            losses[benchmark] - losses[rivals], self.sample.horizon, self._cosines, error
        )
