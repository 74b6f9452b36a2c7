"""A block's fits as rows of `fit_values` and `parameter_values`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from volspec.store.connection import Connection
from volspec.store.grids.columns import Columns, by_block
from volspec.store.views.models import FIT_MEASURES


@dataclass(frozen=True)
class FitGrid:
    """A row for each fit."""

    origins: np.ndarray  # dates
    status: np.ndarray  # indices into FIT_STATUSES
    n_obs: np.ndarray
    loglik: np.ndarray
    aic: np.ndarray
    bic: np.ndarray
    persistence: np.ndarray
    values: np.ndarray  # [fit, parameter]

    @property
    def row_count(self) -> int:
        return len(self.origins) + self.values.size

    def rows(self) -> Iterator[tuple[str, Columns]]:
        fits = {
            "origin": self.origins,
            "status": self.status,
            "n_obs": self.n_obs,
            "loglik": self.loglik,
            "persistence": self.persistence,
        }
        for name, criterion in (("aic", self.aic), ("bic", self.bic)):
            fits[f"{name}_penalty"], fits[name] = split_criterion(criterion, self.loglik)
        yield "fit_values", fits
        count, width = self.values.shape
        parameters = {
            "origin": np.tile(self.origins, width),
            "place": np.arange(width, dtype=np.int16).repeat(count),
            "value": self.values.T.ravel(),
        }
        yield "parameter_values", parameters


def split_criterion(criterion: np.ndarray, loglik: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The penalty, which repeats and so takes no space, and the criterion where it is needed.

    That is where penalty - 2 loglik would not give it back to the last bit.
    """
    with np.errstate(all="ignore"):
        penalty = criterion + 2 * loglik
        exact = penalty - 2 * loglik == criterion
    return np.where(exact, penalty, np.nan), np.where(exact, np.nan, criterion)


def load_fits(connection: Connection, block_ids: Sequence[int]) -> dict[int, FitGrid]:
    estimates = dict(by_block(connection, "parameter_values", "value", block_ids))
    grids = {}
    for block_id, columns in by_block(
        connection, "fit_values", f"origin, status, {FIT_MEASURES}", block_ids
    ):
        (values,), count = estimates.get(block_id, [np.empty(0)]), len(columns[0])
        columns.append(values.reshape(len(values) // count, count).T)
        grids[block_id] = FitGrid(*columns)
    return grids
