"""The registry of estimators: what each one can fit, and where its code is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, get_args

from volspec.models.catalog.density import Distribution
from volspec.models.catalog.mean import Regressor
from volspec.models.symbolic.syntax import MAX_LAG

if TYPE_CHECKING:
    from volspec.models.catalog.model import Model

MIN_OBSERVATIONS = 50
OBSERVATIONS_PER_PARAMETER = 10
HAR_SPANS = (1, 5, 22)


def _usual_minimum(model: "Model") -> int:
    return max(MIN_OBSERVATIONS, OBSERVATIONS_PER_PARAMETER * model.parameter_count)


def _after_mean_lags(model: "Model") -> int:
    return model.conditional_mean.lags("return") + _usual_minimum(model)


@dataclass(frozen=True)
class EstimatorType:
    name: str  # also the module in `volspec.models.estimators` that is its `Estimator`
    variance_parameters: Callable[["Model"], int]  # how many it estimates
    min_observations: Callable[["Model"], int] = _after_mean_lags
    regressors: tuple[Regressor, ...] = ("constant", "return")  # that a mean may have
    accepts: Callable[[Distribution], bool] = lambda _: True
    least_q: int = 1
    most_lags: int = MAX_LAG
    compiles_equation: bool = False  # its models have kernels, and can nest each other


ESTIMATORS = {
    each.name: each
    for each in (
        EstimatorType(
            "mle",
            lambda model: (
                len(model.family.parameters_at(*model.orders)) - len(model.family.derived)
            ),
            regressors=get_args(Regressor),
            compiles_equation=True,
        ),
        EstimatorType(
            "har",
            lambda _: 1 + len(HAR_SPANS),
            min_observations=lambda model: HAR_SPANS[-1] + _usual_minimum(model),
        ),
        EstimatorType(
            "moving_average",
            lambda _: 0,
            min_observations=lambda model: max(
                model.window or 2, OBSERVATIONS_PER_PARAMETER * model.parameter_count
            ),
        ),
        EstimatorType(
            "figarch",
            lambda model: 2 + sum(model.orders),
            accepts=lambda distribution: distribution.class_in_arch is not None,
            least_q=0,
            most_lags=1,
        ),
    )
}
