"""A block's fits: each model on its own, then restarted from the models that it nests."""

from collections.abc import Mapping
from dataclasses import fields, replace
from importlib import import_module
from typing import Any, cast

import numpy as np

from volspec.models.layout import layout_of
from volspec.models.likelihood import Likelihood, unit_of
from volspec.models.method import Method, Spans
from volspec.models.model import Model
from volspec.models.nesting import embed, nests
from volspec.models.results import CARRIED, FAILED, Fits, Floats, Series
from volspec.models.sample import Sample, sample_of
from volspec.models.schedule import Block, Estimation
from volspec.models.vector_ir import LANES

_MODULES = {"likelihood": "likelihood", "average": "averages", "har": "har", "figarch": "figarch"}
_ARRAYS = [each.name for each in fields(Fits) if each.name != "names"]
_CARRIED_OVER = ("values", "point", "unit", "persistence")
NEGLIGIBLE, NOTABLE = 1e-6, 1e-3  # differences in log-likelihood


def method_of(model: Model) -> Method:
    """Imported on demand, since arch and SciPy's filters take a second to load."""
    return cast(Method, import_module(f"volspec.models.{_MODULES[model.family.method]}"))


def rows_of(fits: Fits, rows: Any) -> Fits:
    return replace(fits, **{name: getattr(fits, name)[rows] for name in _ARRAYS})


def _with_rows(fits: Fits, rows: Any, others: Fits, names: Any = _ARRAYS) -> Fits:
    changed = {name: getattr(fits, name).copy() for name in names}
    for name, column in changed.items():
        column[rows] = getattr(others, name)
    return replace(fits, **changed)


def _failed(like: Fits, spans: Spans) -> Fits:
    blank: dict[str, Any] = {
        x: np.full((len(spans), *getattr(like, x).shape[1:]), np.nan) for x in _ARRAYS
    }
    blank |= {
        "n_obs": spans[:, 1] - spans[:, 0] + 1,
        "status": np.full(len(spans), FAILED, np.int8),
    }
    return Fits(like.names, **blank)


def _fit(model: Model, sample: Sample, spans: Spans, stationary: bool) -> Fits | None:
    possible = sample.can_fit(spans)
    if not possible.any():
        return None
    with np.errstate(all="ignore"):
        fits = method_of(model).fit(model, sample, spans[possible], stationary)
    return fits if possible.all() else _with_rows(_failed(fits, spans), possible, fits)


def _carry(fits: Fits) -> Fits:
    """Give each window that failed the parameters of the last one that had any."""
    is_fitted = fits.status < CARRIED
    if is_fitted.all():
        return fits
    is_source = is_fitted | ((np.arange(len(is_fitted)) == 0) & (fits.status == CARRIED))
    source = np.maximum.accumulate(np.where(is_source, np.arange(len(is_source)), -1))
    rows = ~is_fitted & (source >= 0)
    fits = _with_rows(fits, rows, rows_of(fits, source[rows]), _CARRIED_OVER)
    return replace(fits, status=np.where(rows, CARRIED, fits.status).astype(np.int8))


def fit_block(model: Model, series: Series, block: Block, estimation: Estimation) -> Fits:
    """Depends on nothing but its arguments, and each row on no day after its window."""
    sample, spans = sample_of(model, series, block.last_fitted), np.array(block.windows)
    fits = _fit(model, sample, spans, estimation.stationary)
    if block.earlier and (fits is None or fits.status[0] == FAILED):
        earlier = _last_good_fit(model, sample, block.earlier, estimation)
        if earlier:
            fits = _with_rows(fits or _failed(earlier, spans), [0], earlier, _CARRIED_OVER)
            fits.status[0] = CARRIED
    if fits is None:
        nothing = np.empty((0, 0))
        return _failed(
            Fits(
                (),
                **{
                    x: cast(Any, nothing if x in ("values", "point") else np.empty(0))
                    for x in _ARRAYS
                },
            ),
            spans,
        )
    return _carry(fits)


def _last_good_fit(
    model: Model, sample: Sample, window: tuple[int, int], estimation: Estimation
) -> Fits | None:
    """Blocks are independent, so one whose first window fails goes back for parameters itself."""
    first, last = window
    lasts = np.arange(
        last,
        max(last - first if estimation.scheme == "rolling" else 0, model.min_observations - 1) - 1,
        -estimation.refit_every,
    )
    spans = np.column_stack([np.maximum(0, lasts - (last - first)), lasts])
    for span in spans[sample.can_fit(spans)][:20]:
        fits = _fit(model, sample, span[None], estimation.stationary)
        if fits and fits.status[0] != FAILED:
            return fits
    return None


def reconcile(
    fits: Mapping[Model, Fits], series: Series, block: Block, estimation: Estimation
) -> dict[Model, Fits]:
    """The fits that improve when they start from the optima of models that they nest.

    The first window always tries them, the others wherever a nested model did better.
    """
    current = {model: each for model, each in fits.items() if each.names}
    ordered = sorted(current, key=lambda model: (model.parameter_count, model.name))
    smaller = {model: [each for each in ordered if nests(model, each)] for model in ordered}
    for is_first_pass in (True, False):  # some models of one size nest each other
        for model in ordered:
            rivals = [each for each in smaller[model] if is_first_pass or nests(each, model)]
            if rivals:
                donors = {each: current[each] for each in rivals}
                sample = sample_of(model, series, block.last_fitted)
                current[model] = _restarted(
                    model, current[model], donors, sample, block, estimation
                )
    return {model: each for model, each in current.items() if each is not fits[model]}


def _restarted(
    model: Model,
    own: Fits,
    donors: Mapping[Model, Fits],
    sample: Sample,
    block: Block,
    estimation: Estimation,
) -> Fits:
    spans = np.array(block.windows)
    possible = sample.can_fit(spans)
    if not possible.any():
        return own
    reached = np.nan_to_num(own.objective, nan=-np.inf, neginf=-np.inf)
    theirs = np.nan_to_num([each.objective for each in donors.values()], nan=-np.inf)
    is_behind = theirs.max(axis=0) > reached + NEGLIGIBLE
    first, last = spans[possible][0]
    unit = unit_of(model, sample.table[first : last + 1, 0])
    hints = _hints(model, donors, theirs, is_behind, unit)[possible]
    surface = Likelihood(model, sample, spans[possible], unit)
    with np.errstate(all="ignore"):
        found = surface.maximise(
            estimation.stationary, np.empty((0, hints.shape[2])), hints, reached[possible]
        )
    is_better = found.objective > (reached + np.where(is_behind, 0, NOTABLE))[possible]
    if not is_better.any():
        return own
    return _carry(_with_rows(own, np.flatnonzero(possible)[is_better], rows_of(found, is_better)))


def _hints(
    model: Model, donors: Mapping[Model, Fits], theirs: Floats, is_behind: Any, unit: float
) -> Floats:
    hints = np.full((len(is_behind), LANES, len(layout_of(model).slots)), np.nan)
    chosen = np.full(hints.shape[:2], -1)
    chosen[is_behind, 0] = theirs.argmax(axis=0)[is_behind]
    ranked = np.argsort(-theirs[:, 0], kind="stable")
    ranked = ranked[np.isfinite(theirs[ranked, 0])]
    distinct = ranked[np.diff(theirs[ranked, 0], prepend=np.inf) < -NOTABLE][:LANES]
    chosen[0, : len(distinct)] = distinct
    for place, (donor, fits) in enumerate(donors.items()):
        windows, lanes = np.nonzero(chosen == place)
        if len(windows):
            points = layout_of(donor).rescale(fits.point[windows], fits.unit[windows] / unit)
            hints[windows, lanes] = embed(model, donor, points)
    return hints
