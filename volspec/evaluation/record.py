"""The models' past forecasts and errors, which selection rules and combinations use."""

from dataclasses import dataclass

import numpy as np

from volspec.evaluation.losses import find_loss


@dataclass(frozen=True, eq=False)
class Record:
    """Arrays over [model, origin] for one horizon, from the start of the run-up. NaN is missing."""

    horizon: int
    variance: np.ndarray
    realized: np.ndarray  # [origin]: the mean squared return of the next `horizon` days
    squared_errors: np.ndarray  # of the next day's return, standardized
    aic: np.ndarray
    bic: np.ndarray

    def losses(self, name: str) -> np.ndarray:
        """Losses against squared returns, NaN for all models where the loss is undefined."""
        loss = find_loss(name)
        realized = np.where(loss.usable(self.realized), self.realized, np.nan)
        return loss.function(realized, self.variance)
