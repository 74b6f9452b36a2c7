"""The registry of forecast combinations. Each pools the models that have a forecast that day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from volspec.errors import InputError, Problem, suggest
from volspec.evaluation.losses import find_loss, keyword
from volspec.evaluation.record import Record, trailing_sums


@dataclass(frozen=True)
class Combination:
    """A combination type with all its options filled in. See `make_combination`."""

    type: str
    name: str
    trim: float = 0.0
    loss: str = ""
    window: int = 0

    def run_up(self, horizon: int) -> int:
        """The origins before the first scored one that fill the window."""
        return self.window + horizon - 1 if self.window else 0

    def pool(self, values: np.ndarray, record: Record) -> np.ndarray:
        """One value per origin from values[model, origin]; NaN where no model has one."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return COMBINATIONS[self.type].pool(values, record, self)


@dataclass(frozen=True)
class CombinationType:
    name: str
    description: str
    pool: Callable[[np.ndarray, Record, Combination], np.ndarray]
    options: Mapping[str, Any] = field(default_factory=dict)  # spec keys and their defaults
    label: str = ""  # the name when an option differs from its default
    aliases: tuple[str, ...] = ()
    needs_returns: bool = False  # its weights read the record of past errors


def _weighted_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.where(weights > 0, weights * values, 0).sum(axis=0) / weights.sum(axis=0)


def _middle_mean(values: np.ndarray, cut: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The mean of each origin's k values without the cut(k) lowest and the cut(k) highest."""
    count = np.isfinite(values).sum(axis=0)
    place = np.arange(len(values))[:, None]
    kept = (place >= cut(count)) & (place < count - cut(count))
    return _weighted_mean(np.sort(values, axis=0), kept)


def _mean(values: np.ndarray, record: Record, settings: Combination) -> np.ndarray:
    return _weighted_mean(values, np.isfinite(values))


def _median(values: np.ndarray, record: Record, settings: Combination) -> np.ndarray:
    return _middle_mean(values, lambda count: (count - 1) // 2)


def _trimmed_mean(values: np.ndarray, record: Record, settings: Combination) -> np.ndarray:
    return _middle_mean(values, lambda count: np.floor(settings.trim * count))


def _inverse_loss(values: np.ndarray, record: Record, settings: Combination) -> np.ndarray:
    """Weights in proportion to 1 / (sum of the last complete losses): Bates and Granger (1969)."""
    sums = trailing_sums(record.losses(settings.loss), settings.window, record.horizon)
    sums[np.isnan(values)] = np.inf
    least = sums.min(axis=0)
    # With no loss complete yet, every sum is zero and the weights are equal.
    return _weighted_mean(values, np.where(least > 0, least / sums, sums == 0))


COMBINATIONS: dict[str, CombinationType] = {
    kind.name: kind
    for kind in (
        CombinationType("mean", "The mean of the models' forecasts.", _mean, aliases=("average",)),
        CombinationType("median", "The median of the models' forecasts.", _median),
        CombinationType(
            "trimmed_mean",
            "The mean without the share `trim` of the highest forecasts and of the lowest.",
            _trimmed_mean,
            options={"trim": 0.1},
            label="trimmed_mean({trim!r})",
            aliases=("trimmed",),
        ),
        CombinationType(
            "inverse_loss",
            "Weights in inverse proportion to each model's recent loss against squared returns.",
            _inverse_loss,
            options={"loss": "mse2", "window": 60},
            label="inverse_{loss}({window})",
            aliases=("inverse_past_loss", "inverse"),
            needs_returns=True,
        ),
    )
}


def make_combination(type: str, **options: Any) -> Combination:
    """A checked combination with its defaults. An option that is None counts as left out."""
    spellings = {
        word: kind for kind in COMBINATIONS.values() for word in (kind.name, *kind.aliases)
    }
    if keyword(type) not in spellings:
        raise InputError(Problem(f"Unknown combination '{type}'.", suggest(type, COMBINATIONS)))
    kind = spellings[keyword(type)]
    given = {key: value for key, value in options.items() if value is not None}
    if idle := [key for key in given if key not in kind.options]:
        raise InputError(Problem(f"`{idle[0]}` has no effect on {kind.name}.", "Remove it."))
    if not 0 < given.get("trim", 0.1) < 0.5:
        message = f"`trim` is {given['trim']}, and must lie between 0 and 0.5."
        raise InputError(Problem(message, "Write 0.1 to cut 10% from each end."))
    if given.get("window", 1) < 1:
        raise InputError(Problem(f"A window of {given['window']} days is empty.", "Use 1 or more."))
    if "loss" in given:
        loss = find_loss(given["loss"])
        if loss.signed or loss.risk:
            message = f"Weights need a variance loss that is never negative, unlike '{loss.name}'."
            raise InputError(Problem(message, "Use one such as mse2 or mae2."))
        given["loss"] = keyword(given["loss"])
    chosen = {**kind.options, **given}
    combination = Combination(kind.name, kind.name, **chosen)
    if chosen == kind.options:
        return combination
    return replace(combination, name=kind.label.format(**chosen))
