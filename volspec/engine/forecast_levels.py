"""Cautions for a Python forecaster whose numbers are valid, but not what was asked for."""

from collections.abc import Sequence

import numpy as np

from volspec.data import Dataset
from volspec.data.proxies.units import PLAUSIBLE_RATIO
from volspec.notes import Note

_LITTLE_SCALED = 1.1


def level_notes(
    next_day: np.ndarray, averages: np.ndarray, horizons: Sequence[int], dataset: Dataset
) -> list[Note]:
    """`next_day` is [origin], and `averages` is [origin, horizon]."""
    proxy, noun = next(iter(dataset.proxies.values())), dataset.frequency.noun
    outcomes = proxy.scaled[dataset.first_scored :]
    next_day, longest = next_day[-len(outcomes) :], averages[-len(outcomes) :, -1]
    if not np.isfinite(next_day).any():
        return []
    messages, usual = [], np.nanmean(outcomes)
    typical, level = np.nanmedian(next_day) / usual, np.nanmean(next_day) / usual
    is_scaled = abs(np.log(proxy.scale)) > np.log(_LITTLE_SCALED)
    if not 1 / PLAUSIBLE_RATIO < typical < PLAUSIBLE_RATIO:
        messages.append(
            f"Its forecasts are typically {typical:.3g} times the proxy's mean. Check that they "
            f"are variances for one {noun}, in the unit of the proxies that it gets."
        )
    elif is_scaled and abs(np.log(level * proxy.scale)) < abs(np.log(level)):
        messages.append(
            f"It seems to forecast '{proxy.name}' unscaled, but is scored against "
            f"{proxy.scale:.3g} times that, so the comparison is unfair to it. Multiply its "
            f"forecasts by `history['return'].var() / history['{proxy.name}'].mean()`, or remove "
            "`scale: true`."
        )
    growth = np.nanmedian(longest / next_day)
    if horizons[-1] > 1 and growth > horizons[-1] ** 0.75:
        messages.append(
            f"Its forecasts for {horizons[-1]} {noun}s are typically {growth:.3g} times those for "
            f"one. Check that they are the mean variance per {noun}, and not the sum."
        )
    return [Note("unit", message, "caution") for message in messages]
