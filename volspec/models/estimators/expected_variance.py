"""The expected variance E[h] of each day after an origin, by the quickest suitable method.

Recursion gives the variance that belongs to the expected state. Unless the state is the variance
itself, that differs from E[h] (Jensen's inequality), and a factor corrects the difference.
"""

import numpy as np

from volspec.models.catalog.parameters import ExpandedModel
from volspec.models.containers import Floats
from volspec.models.estimators import multistep
from volspec.models.estimators.linearity import linearity
from volspec.models.symbolic.graph import evaluate, variable

# In standard deviations. Under the t, E[exp(z)] is infinite unless the shocks have a limit.
LARGEST_SHOCK = 10.0
_NODES = 28  # on each side of zero, where most equations have a kink
_NOISE_NODES = 8


def expected_variance(
    expanded: ExpandedModel, fit_arguments: Floats, last_days: Floats, days: int, seed: int
) -> Floats:
    """[origin, day], with the arguments of `multistep.by_recursion`."""
    form = linearity(expanded.model)
    if not form.in_expectation:
        return multistep.simulated_means(
            expanded, fit_arguments, last_days, days, seed, interpolate=True
        )[0]
    recursion = multistep.by_recursion(expanded, fit_arguments, last_days, days)
    if expanded.state.scale == "variance":
        return recursion
    if expanded.state.scale == "log" and form.additive:
        return recursion * _factor_by_quadrature(expanded, fit_arguments, last_days, days)
    return recursion * _factor_by_simulation(expanded, fit_arguments, last_days, days, seed)


def _factor_by_simulation(
    expanded: ExpandedModel, fit_arguments: Floats, last_days: Floats, days: int, seed: int
) -> Floats:
    """E[h] / h(E[s]) on the same paths, so that most of their sampling error cancels."""
    variance, state = multistep.simulated_means(
        expanded, fit_arguments, last_days, days, seed, interpolate=True
    )
    known = {**expanded.by_key(fit_arguments[:, None]), "*s": state}
    return variance / evaluate([expanded.level(variable("*s")).h], known)[0]


def _factor_by_quadrature(
    expanded: ExpandedModel, fit_arguments: Floats, last_days: Floats, days: int
) -> Floats:
    """ln h is a sum of independent terms g(z), one for each day since the origin. So the factor
    is the product of their E[exp(g - E[g])], as in Nelson (1991)."""

    def log_variance(column: int, shock: float) -> Floats:
        draws = np.zeros((days, 2))
        draws[0, column] = shock
        return np.log(multistep.along(expanded, fit_arguments, last_days, draws))

    rules = [_shock_rule(expanded, fit_arguments)]
    if expanded.family.measurement:
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NOISE_NODES)
        rules.append((nodes, weights[:, None, None] / weights.sum()))
    calm, log_factor = log_variance(0, 0.0), np.zeros((len(last_days), days))
    for column, (nodes, weights) in enumerate(rules):
        mean_of_exp, mean = np.zeros((2, len(last_days), days))
        for node, weight in zip(nodes, weights, strict=True):
            effect = log_variance(column, node) - calm
            mean_of_exp += weight * np.exp(effect)
            mean += weight * effect
        log_factor += np.log(mean_of_exp) - mean
    return np.exp(np.cumsum(log_factor, axis=1))


def _shock_rule(expanded: ExpandedModel, fit_arguments: Floats) -> tuple[Floats, Floats]:
    """Nodes, and weights[node, origin, 1]. The last two nodes take the tails beyond the limit."""
    points, weights = np.polynomial.legendre.leggauss(_NODES)
    points = (points + 1) / 2  # cubed below, to crowd the nodes around the density's peak
    sizes, widths = LARGEST_SHOCK * points**3, 1.5 * LARGEST_SHOCK * points**2 * weights
    nodes = np.concatenate([-sizes, sizes, [-LARGEST_SHOCK, LARGEST_SHOCK]])
    known = {**expanded.by_key(fit_arguments), "*z": nodes[:, None]}
    (density,) = evaluate([expanded.distribution.density(variable("*z"))], known)
    inside = density[:-2] * np.tile(widths, 2)[:, None]
    ends = density[-2:] + np.finfo(float).tiny
    masses = np.vstack([inside, np.maximum(1 - inside.sum(axis=0), 0) * ends / ends.sum(axis=0)])
    return nodes, (masses / masses.sum(axis=0))[..., None]
