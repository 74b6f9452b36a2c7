"""The tests as their papers give them. On the usual samples they reject too often."""

from collections.abc import Iterator

import numpy as np

from volspec.evaluation import bootstrap as stationary
from volspec.evaluation import pairwise
from volspec.evaluation.confidence_set import Eliminations, eliminate, pair_variances
from volspec.evaluation.inference.base import Inference, MeanTest
from volspec.evaluation.inference.block_length import automatic_block_length
from volspec.evaluation.inference.sample import LossSample
from volspec.evaluation.settings import Bootstrap
from volspec.evaluation.superiority import Superiority, superiority

_FEWEST_BLOCKS = 3  # with fewer, resamples are little more than rotations of the sample
_REMEDY = "`inference: calibrated` allows for that."


class Paper(Inference):
    def __init__(self, sample: LossSample, bootstrap: Bootstrap) -> None:
        super().__init__(sample, bootstrap)
        self.block_length = float(
            bootstrap.block_length or automatic_block_length(sample.losses, sample.horizon)
        )
        self._resampled = stationary.draw_resamples(
            sample.losses, bootstrap.replications, self.block_length, bootstrap.seed
        )

    @staticmethod
    def fewest_days(horizon: int, block_length: float | None) -> int:
        blocks = int(np.ceil(_FEWEST_BLOCKS * max(horizon, block_length or 1)))
        return max(stationary.MIN_DAYS, blocks)

    def warnings(self) -> Iterator[str]:
        if self.sample.scale_error:
            yield (
                "the papers' tests ignore the error in a proxy's scale factor, so their p-values "
                f"can be far too small. {_REMEDY}"
            )
        if self.sample.horizon > 1:
            yield (
                "where forecasts overlap, the papers' tests reject too often and their confidence "
                f"set is too small. {_REMEDY}"
            )
        yield from super().warnings()

    def differences(self, benchmark: int, rivals: np.ndarray) -> np.ndarray:
        return self.sample.losses[benchmark] - self.sample.losses[rivals]

    def superiority(self, benchmark: int, rivals: np.ndarray, threshold: str) -> Superiority:
        return superiority(self._resampled, benchmark, rivals, threshold)

    def eliminations(self, statistic: str) -> Eliminations:
        return eliminate(self._resampled, pair_variances(self._resampled)[None], statistic)

    def diebold_mariano(self, benchmark: int, rivals: np.ndarray) -> MeanTest:
        differences, horizon = self.differences(benchmark, rivals), self.sample.horizon
        std_error, _ = pairwise.standard_error(differences, horizon)
        test = pairwise.diebold_mariano(differences, horizon)
        return MeanTest(test, std_error, self.sample.days - 1)

    def giacomini_white(self, benchmark: int, rivals: np.ndarray) -> pairwise.PairTest:
        return pairwise.giacomini_white(self.differences(benchmark, rivals), self.sample.horizon)
