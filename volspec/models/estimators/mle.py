"""Maximum likelihood for a family that is an equation."""

from collections.abc import Callable

import numpy as np

from volspec.models.catalog.model import Model
from volspec.models.catalog.parameters import ExpandedModel, expand_model
from volspec.models.containers import Fits, Floats, Forecasting, MultiStep
from volspec.models.estimators import half_life, multistep, standard_errors
from volspec.models.estimators.base import Inspection, Prediction, Spans, assemble
from volspec.models.estimators.expected_variance import expected_variance
from volspec.models.estimators.sample import Sample
from volspec.models.kernels.cache import kernel
from volspec.models.kernels.days import window_arguments
from volspec.models.kernels.likelihood import MEAN, RECORDS, STATE, VARIANCE
from volspec.models.kernels.properties import news_impact
from volspec.models.kernels.workspace import (
    FitBatch,
    KernelResults,
    PointBatch,
    evaluate_points,
    filter_to_origins,
    new_workspace,
)
from volspec.models.optimize.candidates import new_search
from volspec.models.optimize.multistart import WindowBatch, fit_windows
from volspec.models.symbolic.graph import evaluate

NEWS = np.linspace(-4, 4, 41)  # in standard deviations

_MULTI_STEP: dict[MultiStep, Callable[[ExpandedModel, Floats, Floats, int, int], Floats]] = {
    "expected": expected_variance,
    "recursion": lambda expanded, fit_arguments, last_days, days, _: multistep.by_recursion(
        expanded, fit_arguments, last_days, days
    ),
    "simulation": lambda *arguments: multistep.simulated_means(*arguments)[0],
}


def unit_of(model: Model, returns: Floats) -> float:
    deviation = float(returns.std())
    percent = 100.0 ** round(np.log10(deviation) / 2)
    return {"deviation": deviation, "percent": percent, "none": 1.0}[model.family.unit]


class Likelihood:
    """A model's likelihood on windows of one sample, whose returns are divided by `unit`."""

    def __init__(self, model: Model, sample: Sample, spans: Spans, unit: float) -> None:
        self.model, self.expanded, self.spans, self.unit = (
            model,
            expand_model(model),
            spans,
            unit,
        )
        self.data, self.kernel = sample.in_units(unit), kernel(model)
        longest = int((spans.max(axis=1) - spans[:, 0]).max()) + 1
        self.workspace = new_workspace(self.expanded, self.kernel, longest, sample.is_variance)

    def _evaluate(self, points: Floats, wants_records: bool) -> PointBatch:
        first, last = self.spans[0, :2].tolist()
        batch = PointBatch(
            data=self.data,
            first=first,
            last=last,
            count=len(points),
            points=np.array(points, float, order="C"),
            wants_records=wants_records,
            results=np.empty((self.workspace.result_count, len(points))),
            records=np.empty((len(points) * wants_records, RECORDS, last - first + 1)),
        )
        evaluate_points(self.workspace, batch)
        return batch

    def results_at(self, points: Floats) -> KernelResults:
        """On the first window."""
        results, workspace = self._evaluate(points, wants_records=False).results, self.workspace
        return KernelResults.of(results, workspace.size, len(workspace.constraints))

    def records_at(self, points: Floats) -> Floats:
        """On the first window: [point, record, day]."""
        return self._evaluate(points, wants_records=True).records

    def starts(self) -> Floats:
        expanded, starts = self.expanded, self.kernel.starts
        returns = self.data[self.spans[0, 0] : self.spans[0, 1] + 1, 0]
        if self.model.family.unit == "deviation":
            starts = starts.copy()
        else:
            starts = expanded.rescale(starts, returns.std()).clip(expanded.lower, expanded.upper)
        if expanded.family.unit == "none":  # only the user's own start is known to suit this unit
            starts[0] = [slot.parameter.start for slot in expanded.slots]
        if "constant" in expanded.mean.regressors:
            starts[:, 0] = returns.mean()
        return starts

    def maximise(self, stationary: bool, starts: Floats, hints: Floats, to_beat: Floats) -> Fits:
        expanded, count = self.expanded, len(self.spans)
        enforced = len(expanded.constraints) + stationary
        search = new_search(
            self.workspace, enforced, expanded.lower, expanded.upper, expanded.kinked
        )
        objective, returns_loglik, persistence, starts_agreeing = np.full((4, count), np.nan)
        log_jacobian = (self.spans[:, 1] - self.spans[:, 0] + 1) * np.log(self.unit)
        batch = WindowBatch(
            data=self.data,
            count=count,
            spans=np.ascontiguousarray(self.spans, np.int64),
            start_count=len(starts),
            starts=np.ascontiguousarray(starts),
            hint_count=hints.shape[1],
            hints=hints,
            to_beat=to_beat + log_jacobian,
            points=np.full((count, len(expanded.slots)), np.nan),
            objective=objective,
            returns_loglik=returns_loglik,
            persistence=persistence,
            status=np.empty(count, np.int64),
            starts_agreeing=starts_agreeing,
        )
        fit_windows(search, batch)
        return assemble(
            *(self.model, expanded.names, self.spans, batch.status),
            values=expanded.publish(batch.points, self.unit),
            loglik=returns_loglik - log_jacobian,
            persistence=np.where(np.abs(persistence - 1) < 1e-9, 1.0, persistence),
            objective=objective - log_jacobian,
            point=batch.points,
            starts_agreeing=starts_agreeing,
            unit=np.full(count, self.unit),
        )


def fit(model: Model, sample: Sample, spans: Spans, stationary: bool) -> Fits:
    unit = unit_of(model, sample.table[spans[0, 0] : spans[0, 1] + 1, 0])
    likelihood = Likelihood(model, sample, spans, unit)
    no_hints = np.empty((len(spans), 0, len(likelihood.expanded.slots)))
    return likelihood.maximise(
        stationary, likelihood.starts(), no_hints, np.full(len(spans), -np.inf)
    )


def forecast(
    model: Model, sample: Sample, spans: Spans, fits: Fits, forecasting: Forecasting
) -> Prediction:
    unit = float(fits.unit[-1])
    likelihood = Likelihood(model, sample, spans, unit)
    expanded, served = likelihood.expanded, spans[:, 3] - spans[:, 2] + 1
    points = np.array(fits.point, order="C")
    if (is_other := fits.unit != unit).any():  # carried over from another block
        points[is_other] = expanded.rescale(points[is_other], fits.unit[is_other] / unit)
    depth = max(expanded.depth, expanded.mean.lags("shock"))
    recent = np.empty((served.sum(), depth + 1, RECORDS))
    fit_arguments = np.empty((len(spans), len(likelihood.workspace.arguments)))
    batch = FitBatch(
        data=likelihood.data,
        count=len(spans),
        spans=np.ascontiguousarray(spans, np.int64),
        points=points,
        arguments=fit_arguments,
        depth=depth,
        recent=recent,
    )
    filter_to_origins(likelihood.workspace, batch)
    variance, days = recent[:, :1, VARIANCE], max(forecasting.horizons)
    if days == 1:
        return Prediction(variance * unit**2, recent[:, 0, MEAN] * unit)
    origins = np.arange(spans[0, 2], spans[-1, 3] + 1)
    data, past = likelihood.data[np.maximum(origins[:, None] - np.arange(depth), 0)], recent[:, 1:]
    shocks = data[..., 0] - past[..., MEAN]
    last_days = np.dstack([past[..., STATE], shocks / np.sqrt(past[..., VARIANCE]), data[..., 1:]])
    later = _MULTI_STEP[forecasting.method](
        expanded,
        np.repeat(fit_arguments, served, axis=0),
        last_days[:, : expanded.depth],
        days,
        forecasting.seed,
    )
    variance = np.hstack([variance, later[:, 1:]])
    return Prediction(variance * unit**2, recent[:, 0, MEAN] * unit, shocks * unit)


def inspect(model: Model, sample: Sample, span: Spans, fit: Fits) -> Inspection:
    unit, point = float(fit.unit[0]), fit.point[0]
    likelihood = Likelihood(model, sample, span, unit)
    expanded, (records,) = likelihood.expanded, likelihood.records_at(point[None])
    returns = likelihood.data[span[0, 0] : span[0, 1] + 1, 0]
    fit_arguments = likelihood.workspace.arguments[len(point) :, 0]
    known = {
        x.value: value for x, value in zip(window_arguments(expanded), fit_arguments, strict=True)
    }
    (impact,) = evaluate(
        [news_impact(expanded)],
        {**expanded.by_key(point), **known, "*h": returns.var(), "*z": NEWS},
    )
    errors = standard_errors.standard_errors(
        expanded, point, unit, returns, likelihood.results_at, likelihood.records_at
    )
    return Inspection(
        errors,
        (returns - records[MEAN]) * unit,
        records[VARIANCE] * unit**2,
        NEWS * returns.std() * unit,
        np.where(impact > 0, impact, np.nan) * np.ones(len(NEWS)) * unit**2,
        # With more than one lag, a shock does not fade at a single rate.
        half_life.of_decay(fit.persistence[0]) if expanded.depth == 1 else np.nan,
    )
