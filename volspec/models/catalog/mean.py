"""A conditional mean as a sum of terms, from which its likelihood, forecasts and paths follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from volspec.models.catalog.family import Parameter
from volspec.models.containers import Floats
from volspec.models.symbolic.graph import ONE, Node, total, variable

Regressor = Literal["constant", "return", "variance", "shock"]
Values = Mapping[str, Any]  # a number or an array for the name of each parameter

_LARGEST_REFLECTION = 0.999  # at 1, the filter of the shocks would never forget its start


@dataclass(frozen=True)
class Term:
    """A parameter times the constant 1, or times the return, variance or shock `lag` days ago."""

    regressor: Regressor
    lag: int
    parameter: Parameter = field(compare=False)

    def __post_init__(self) -> None:
        if self.regressor == "variance" and self.lag != 1:
            raise ValueError("A mean can read only yesterday's variance.")


@dataclass(frozen=True)
class Mean:
    """The constant comes first among the terms, if there is one."""

    name: str
    terms: tuple[Term, ...]

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(term.parameter for term in self.terms)

    @cached_property
    def regressors(self) -> frozenset[Regressor]:
        return frozenset(term.regressor for term in self.terms)

    def names(self, regressor: Regressor) -> dict[int, str]:
        """For each lag of that regressor, the name of its parameter."""
        return {x.lag: x.parameter.name for x in self.terms if x.regressor == regressor}

    def lags(self, regressor: Regressor) -> int:
        return max(self.names(regressor), default=0)

    def nests(self, smaller: "Mean") -> bool:
        return self._term_set >= smaller._term_set

    @cached_property
    def _term_set(self) -> frozenset[Term]:
        return frozenset(self.terms)

    def coefficients(self, regressor: Regressor) -> list[Node]:
        """At the lags 1, 2 and so on."""
        names = self.names(regressor)
        lags = range(1, self.lags(regressor) + 1)
        return [variable(names[lag]) if lag in names else total([]) for lag in lags]

    def expression(self, past: Callable[[Regressor, int], Node]) -> Node:
        """Today's mean. `past(regressor, lag)` gives a value of an earlier day."""
        order: tuple[Regressor, ...] = ("return", "constant", "variance", "shock")
        return total(
            variable(name) * (past(regressor, lag) if lag else ONE)
            for regressor in order
            for lag, name in self.names(regressor).items()
        )

    @cached_property
    def constraints(self) -> list[Node]:
        """Expressions that are at least zero where the moving-average part is invertible.

        That is where all its reflection coefficients lie between -1 and 1 (the Schur-Cohn test).
        """
        found, weights = [], self.coefficients("shock")
        while weights:
            *rest, last = weights
            found += [_LARGEST_REFLECTION - last, _LARGEST_REFLECTION + last]
            pairs = zip(rest, reversed(rest), strict=True)
            weights = [(a - last * b) / (1 - last * last) for a, b in pairs]
        return found

    def constant(self, values: Values) -> Any:
        return sum(values[name] for name in self.names("constant").values())

    def design_matrix(self, returns: Floats, n: int) -> Floats:
        """For least squares: a row for each return, and one for the day after the last.

        Returns before the first are the mean of the first n. Shocks and variances cannot be used.
        """
        lags = self.lags("return")
        padded = np.concatenate([np.full(lags, returns[:n].mean()), returns])
        matrix = np.ones((len(returns) + 1, len(self.terms)))
        for column, term in enumerate(self.terms):
            if term.regressor == "return":
                matrix[:, column] = padded[lags - term.lag : len(padded) + 1 - term.lag]
            elif term.regressor != "constant":
                raise ValueError(f"Least squares cannot fit the mean {self.name}.")
        return matrix

    def forecast(
        self, values: Values, first: Floats, variances: Floats, returns: Floats, shocks: Floats
    ) -> Floats:
        """The expected return of each day after each origin: [origin, day].

        `first` is the first day's, and `variances` is [origin, day]. `returns` and `shocks` are
        [origin, n], for the day n days before the origin. Later shocks have mean zero.
        """
        if self.regressors <= {"constant"}:
            return np.broadcast_to(first[:, None], variances.shape)
        path, constant = np.empty(variances.shape[::-1]), self.constant(values)
        path[0] = first
        of_returns = sorted(self.names("return").items(), reverse=True)
        of_variance, of_shocks = self.names("variance").values(), self.names("shock").items()
        for day in range(1, variances.shape[1]):
            terms = [
                values[name] * (path[day - lag] if lag <= day else returns[:, lag - day - 1])
                for lag, name in of_returns
            ]
            terms += [values[name] * variances[:, day - 1] for name in of_variance]
            terms += [
                values[name] * shocks[:, lag - day - 1] for lag, name in of_shocks if lag > day
            ]
            path[day] = constant + sum(terms)
        return path.T

    def simulate(self, values: Values, variances: Floats, shocks: Floats) -> Floats:
        """The returns that follow from each day's variance and shock. The first days need to be
        dropped, since they have no past."""
        from scipy.signal import lfilter

        def polynomial(regressor: Regressor, sign: int) -> Floats:
            weights = np.eye(1, self.lags(regressor) + 1)[0]
            for lag, name in self.names(regressor).items():
                weights[lag] = sign * values[name]
            return weights

        premium = sum(values[x] * np.roll(variances, 1) for x in self.names("variance").values())
        driving = self.constant(values) + premium + lfilter(polynomial("shock", 1), [1], shocks)
        return np.asarray(lfilter([1], polynomial("return", -1), driving))
