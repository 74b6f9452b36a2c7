"""Restarts from the optima of nested models, so that no model fits worse than one it nests."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from volspec.models.catalog.model import Model
from volspec.models.catalog.nesting import embed, nested_among, special_cases
from volspec.models.catalog.parameters import expand_model
from volspec.models.codegen.llvm_ops import LANES
from volspec.models.containers import Fits, Floats, ModelData
from volspec.models.estimators.mle import Likelihood, unit_of
from volspec.models.estimators.sample import rounded, sample_of
from volspec.models.rolling.fit import carry, fit_block, rows_of, with_rows
from volspec.models.rolling.schedule import Block, Estimation

NEGLIGIBLE, NOTABLE = 1e-6, 1e-3  # differences in log-likelihood


def reconcile(
    fits: Mapping[Model, Fits],
    data: ModelData,
    block: Block,
    estimation: Estimation,
    jobs: int = 1,
) -> dict[Model, Fits]:
    """Restart each model from the optima of those that it nests, and return the improved fits.

    The first window is always restarted. Other windows are restarted where a nested model has a
    higher likelihood. Neither `jobs` nor the order of the models changes a number.
    """
    current = {model: each for model, each in fits.items() if each.names}
    ordered = sorted(current, key=lambda model: (model.parameter_count, model.name))
    smaller = nested_among(tuple(ordered))

    def restart(model: Model) -> Fits:
        nested_fits = {each: current[each] for each in smaller[model]}
        return _restarted(model, current[model], nested_fits, data, block, estimation)

    with ThreadPoolExecutor(jobs) as pool:
        for _, group in groupby(ordered, lambda model: model.parameter_count):
            models = [model for model in group if smaller[model]]
            for _ in range(len(models)):  # some models of one size nest each other
                found = list(pool.map(restart, models) if jobs > 1 else map(restart, models))
                moved = {m: x for m, x in zip(models, found, strict=True) if x is not current[m]}
                current |= moved
                models = [model for model in models if not moved.keys().isdisjoint(smaller[model])]
    return {model: each for model, each in current.items() if each is not fits[model]}


def fit_with_nested(
    model: Model, data: ModelData, block: Block, estimation: Estimation, always: bool
) -> Fits:
    """Unless `always`, the nested models are fitted only if few starts reached the optimum."""
    fits: dict[Model, Fits] = {}
    for each in (pending := [model]):
        if each not in fits:
            fits[each] = fit_block(each, data, block, estimation)
            if always or not (fits[each].starts_agreeing >= LANES).all():
                pending += special_cases(each)
    improved = reconcile(fits, data, block, estimation) if len(fits) > 1 else {}
    return improved.get(model, fits[model])


def _restarted(
    model: Model,
    own: Fits,
    nested_fits: Mapping[Model, Fits],
    data: ModelData,
    block: Block,
    estimation: Estimation,
) -> Fits:
    sample, spans = sample_of(model, data, block.last_fitted), np.array(block.windows)
    possible = sample.can_fit(spans)
    if not possible.any():
        return own
    reached = np.nan_to_num(own.objective, nan=-np.inf, neginf=-np.inf)
    nested_logliks = np.nan_to_num([each.objective for each in nested_fits.values()], nan=-np.inf)
    is_behind = nested_logliks.max(axis=0) > reached + NEGLIGIBLE
    first, last = spans[possible][0]
    unit = unit_of(model, sample.table[first : last + 1, 0])
    hints = _hints(model, nested_fits, nested_logliks, is_behind, unit)[possible]
    likelihood, no_starts = Likelihood(model, sample, spans[possible], unit), hints[0, :0]
    with np.errstate(all="ignore"):
        found = likelihood.maximise(estimation.stationary, no_starts, hints, reached[possible])
    is_better = found.objective > (reached + np.where(is_behind, 0, NOTABLE))[possible]
    if not is_better.any():
        return own
    return carry(with_rows(own, np.flatnonzero(possible)[is_better], rows_of(found, is_better)))


def _hints(
    model: Model,
    nested_fits: Mapping[Model, Fits],
    nested_logliks: Floats,
    is_behind: NDArray[np.bool_],
    unit: float,
) -> Floats:
    """[window, lane, parameter]: distinct optima of the best nested models; NaN for none."""
    hints = np.full((len(is_behind), LANES, len(expand_model(model).slots)), np.nan)
    chosen = np.full(hints.shape[:2], -1)
    chosen[is_behind, 0] = nested_logliks.argmax(axis=0)[is_behind]
    ranked = np.argsort(-nested_logliks[:, 0], kind="stable")
    ranked = ranked[np.isfinite(nested_logliks[ranked, 0])]
    distinct = ranked[np.diff(nested_logliks[ranked, 0], prepend=np.inf) < -NOTABLE][:LANES]
    chosen[0, : len(distinct)] = distinct
    listed = list(nested_fits.items())
    for place in np.unique(chosen[chosen >= 0]):
        (nested, fits), (windows, lanes) = listed[place], np.nonzero(chosen == place)
        points = expand_model(nested).rescale(
            fits.point[windows], rounded(fits.unit[windows] / unit)
        )
        hints[windows, lanes] = embed(model, nested, points)
    return hints
