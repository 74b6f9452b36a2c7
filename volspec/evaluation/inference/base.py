"""What every kind of inference provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from volspec.evaluation.confidence_set import Eliminations
from volspec.evaluation.inference.sample import LossSample
from volspec.evaluation.pairwise import PairTest
from volspec.evaluation.settings import Bootstrap
from volspec.evaluation.superiority import Superiority


class MeanTest(NamedTuple):
    """Diebold and Mariano's test, with what an interval for the mean difference needs."""

    test: PairTest
    std_error: np.ndarray
    degrees_of_freedom: int


class Inference(ABC):
    """Forecasters are rows of the sample. Differences are the benchmark's loss minus a rival's."""

    block_length: float

    def __init__(self, sample: LossSample, bootstrap: Bootstrap) -> None:
        self.sample, self.bootstrap = sample, bootstrap

    @staticmethod
    @abstractmethod
    def fewest_days(horizon: int, block_length: float | None) -> int:
        """Below this length, a sample is not tested."""

    def warnings(self) -> Iterator[str]:
        """Why the p-values may be too small on this sample."""
        if self.block_length < self.sample.horizon:
            yield (
                f"block_length {self.block_length:g} is below the horizon, over which forecasts "
                "overlap, so bootstrap p-values are too small. Raise it or use auto."
            )

    @abstractmethod
    def differences(self, benchmark: int, rivals: np.ndarray) -> np.ndarray:
        """The loss differences [rival, day] that the tests use."""

    @abstractmethod
    def superiority(self, benchmark: int, rivals: np.ndarray, threshold: str) -> Superiority: ...

    @abstractmethod
    def eliminations(self, statistic: str) -> Eliminations: ...

    @abstractmethod
    def diebold_mariano(self, benchmark: int, rivals: np.ndarray) -> MeanTest: ...

    @abstractmethod
    def giacomini_white(self, benchmark: int, rivals: np.ndarray) -> PairTest: ...
