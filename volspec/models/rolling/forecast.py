"""From a block's fits to its forecasts: horizons, means, value at risk and expected shortfall."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from volspec.models.catalog.model import Model
from volspec.models.containers import FAILED, Fits, Floats, Forecasting, Forecasts, ModelData
from volspec.models.estimators.base import (
    LARGEST_FORECAST,
    SMALLEST_FORECAST,
    Spans,
    estimator_of,
    origins_of,
    rows_of,
)
from volspec.models.estimators.sample import Sample, sample_of
from volspec.models.risk.forecast import Outlook, mean_effects, model_tails
from volspec.models.rolling.fit import joined
from volspec.models.rolling.schedule import Block
from volspec.notes import Note


def _spans(block: Block) -> Spans:
    windows = block.spans
    since = np.append(block.origins[0], windows[1:, 1])
    return np.column_stack([windows, since, np.append(since[1:] - 1, block.last)])


def forecast_blocks(
    model: Model,
    data: ModelData,
    blocks: Sequence[Block],
    fits: Sequence[Fits],
    forecasting: Forecasting,
) -> list[Forecasts]:
    """The same as for each block alone, but neighbours share the work of setting up."""
    # Tails can add notes, and those must stay with their own block.
    may_share = model.estimator.compiles_equation and not (
        model.tail or forecasting.simulates_returns
    )
    groups: list[list[int]] = []
    for n, block in enumerate(blocks):
        follows = n and blocks[n - 1].origins.stop == block.origins.start
        if follows and may_share and _are_whole(fits[n - 1], fits[n]):
            groups[-1].append(n)
        else:
            groups.append([n])
    found: list[Forecasts] = []
    longest = sample_of(model, data, max(block.last for block in blocks))
    is_plain = not (longest.notes or longest.history or model.periodic_columns)
    for group in groups:
        windows = tuple(chain.from_iterable(blocks[n].windows for n in group))
        origins = range(blocks[group[0]].origins.start, blocks[group[-1]].origins.stop)
        whole = Block(windows, origins) if len(group) > 1 else blocks[group[0]]
        is_same = is_plain or whole.last + 1 == len(longest.table)
        sample = longest.until(whole.last) if is_same else sample_of(model, data, whole.last)
        together = _forecast(
            model, sample, _spans(whole), joined([fits[n] for n in group]), forecasting
        )
        parts = (_part(together, blocks[n], whole, model, data) for n in group)
        found += parts if len(group) > 1 else [together]
    return found


def _are_whole(*fits: Fits) -> bool:
    return not any(each.status[0] == FAILED for each in fits)


def _part(
    together: Forecasts, block: Block, whole: Block, model: Model, data: ModelData
) -> Forecasts:
    rows = slice(
        block.origins.start - whole.origins.start, block.origins.stop - whole.origins.start
    )
    arrays = {name: x[rows] for name, x in vars(together).items() if isinstance(x, np.ndarray)}
    notes = together.notes and _notes(sample_of(model, data, block.last), ())
    return Forecasts(**arrays, notes=notes)


def _notes(sample: Sample, others: Sequence[Note]) -> tuple[str, ...]:
    gaps = (x if isinstance(x, Note) else Note("missing_value", x) for x in sample.notes)
    return tuple(f"{note.kind}: {note}" for note in (*gaps, *others))


def forecast_block(
    model: Model, data: ModelData, block: Block, fits: Fits, forecasting: Forecasting
) -> Forecasts:
    return _forecast(model, sample_of(model, data, block.last), _spans(block), fits, forecasting)


def forecast_joined(
    model: Model, data: ModelData, blocks: Sequence[Block], fits: Sequence[Fits], how: Forecasting
) -> list[Forecasts] | None:
    """For blocks that each have one window of another series, and forecast from its last day.

    None if there is anything to note, since that would not be true of all the series.
    """
    spans = np.array([(*block.windows[0], block.last, block.last) for block in blocks])
    found = _forecast(model, sample_of(model, data, blocks[-1].last), spans, joined(fits), how)
    if found.notes or found.clamped.any():
        return None
    arrays = {name: x for name, x in vars(found).items() if name != "notes"}
    rows = (slice(n, n + 1) for n in range(len(blocks)))
    return [Forecasts(**{name: x[row] for name, x in arrays.items()}, notes=()) for row in rows]


def _forecast(
    model: Model, sample: Sample, spans: Spans, fits: Fits, forecasting: Forecasting
) -> Forecasts:
    count, horizons = len(origins_of(spans)), np.array(forecasting.all_horizons)
    variance, mean = np.full((2, count, horizons[-1]), np.nan)
    quantiles, shortfalls = np.full((2, count, len(forecasting.risk_cases)), np.nan)
    clamped, filtered = np.zeros((2, count), bool)
    averages = np.full((count, len(horizons)), np.nan)
    own_notes: list[Note] = []
    risk_horizons = forecasting.risk_horizons if model.uses_past_errors else ()
    risk_variance, risk_mean = np.full((2, count, len(risk_horizons)), np.nan)
    # Once a fit has succeeded there are always parameters to carry, so failures come first.
    if failures := np.count_nonzero(fits.status == FAILED):
        spans, fits = spans[failures:], rows_of(fits, slice(failures, None))
    if len(spans):
        origins, served = origins_of(spans), spans[:, 3] - spans[:, 2] + 1
        rows = slice(count - len(origins), None)
        returns, values = sample.table[:, 0], dict(zip(fits.names, fits.values.T, strict=True))
        # A user's code is named in messages, so it keeps its label.
        fitted = replace(model.as_fitted, label=model.label) if model.tail else model
        wanted = replace(forecasting, horizons=forecasting.all_horizons)
        with np.errstate(all="ignore"):
            prediction = estimator_of(model).forecast(fitted, sample, spans, fits, wanted)
        raw, next_mean, shocks, direct, filtered[rows] = prediction[:5]
        own_notes += prediction.notes
        usual = np.repeat(_window_variances(sample, spans), served)
        variance[rows] = _clamp(raw, usual)
        clamped[rows] = (variance[rows] != raw).any(axis=1) | ~np.isfinite(next_mean)
        paths = {days: variance[rows, :days] for days in forecasting.risk_horizons}
        if direct is None:
            averages[rows] = variance[rows].cumsum(axis=1)[:, horizons - 1] / horizons
        else:
            averages[rows] = _clamp(direct, usual)
            clamped[rows] |= (averages[rows] != direct).any(axis=1)
            for days in forecasting.risk_horizons[1:]:
                paths[days] = averages[rows][:, horizons == days].repeat(days, axis=1)
        equation = model.conditional_mean
        by_origin = {name: np.repeat(column, served) for name, column in values.items()}
        next_mean = np.where(np.isfinite(next_mean), next_mean, equation.constant(by_origin))
        recent = returns[np.maximum(origins[:, None] - np.arange(equation.lags("return")), 0)]
        mean[rows] = equation.forecast(by_origin, next_mean, variance[rows], recent, shocks)
        for place, days in enumerate(risk_horizons):
            effects = mean_effects(equation, by_origin, len(origins), days)["shock_effects"]
            risk_variance[rows, place] = (paths[days] * effects**2).mean(axis=1)
            risk_mean[rows, place] = mean[rows, :days].mean(axis=1)
        if forecasting.risk_levels and not model.uses_past_errors:
            outlook = Outlook(paths, mean[rows], by_origin)
            with np.errstate(all="ignore"):
                tails = model_tails(model, sample, spans, fits, prediction, outlook, forecasting)
            quantiles[rows], shortfalls[rows] = tails[:2]
            own_notes += tails.notes
    if not sample.has_returns:
        mean[:] = np.nan  # a zero would be a forecast of returns that nobody has seen
    shown = np.array(forecasting.horizons)
    return Forecasts(
        variance=averages.take(horizons.searchsorted(shown), axis=1),
        mean=mean.cumsum(axis=1)[:, shown - 1] / shown,
        next_variance=variance[:, 0].copy(),
        next_mean=mean[:, 0].copy(),
        value_at_risk=quantiles,
        shortfall=shortfalls,
        risk_variance=risk_variance,
        risk_mean=risk_mean,
        clamped=clamped,
        filtered=filtered,
        notes=_notes(sample, own_notes),
    )


def _window_variances(sample: Sample, spans: Spans) -> Floats:
    """The variance of the returns in each window, or without returns the mean of the measure."""
    first, end, returns = spans[:, 0], spans[:, 1] + 1, sample.table[:, 0]
    if sample.has_returns:
        moments = returns, returns**2
    else:
        moments = np.zeros(len(returns)), sample.table[:, 1]
    sums, squares = (np.append(0, np.cumsum(x)) for x in moments)
    found = (squares[end] - squares[first]) / (end - first) - (
        (sums[end] - sums[first]) / (end - first)
    ) ** 2
    # A window of constant returns has no variance, so the mean square of all days so far is used.
    return np.where(found > 1e-12 * squares[end] / end, found, squares[end] / end)


def _clamp(path: Floats, window_variance: Floats) -> Floats:
    """NaN counts as an overflow, or as an underflow if the first day is at the floor."""
    floor, ceiling = (
        bound * window_variance[:, None] for bound in (SMALLEST_FORECAST, LARGEST_FORECAST)
    )
    bounded = np.clip(path, floor, ceiling)
    if (is_lost := np.isnan(bounded)).any():
        return np.where(is_lost, np.where(bounded[:, :1] == floor, floor, ceiling), bounded)
    return bounded
