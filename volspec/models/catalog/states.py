"""What the state s of an equation stands for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from volspec.models.symbolic.graph import Node, exp, less, log, log1p, sqrt, where


@dataclass(frozen=True)
class Level:
    """One day's variance in the forms that equations and densities need."""

    h: Node
    sigma: Node
    log_h: Node


@dataclass(frozen=True)
class State:
    """Both functions take the family's `delta`, which only the last two states read."""

    latex: str  # @ marks the time index
    level: Callable[[Node, Node], Level]
    of_variance: Callable[[Node, Node], Node]
    scale: Literal["variance", "log", "other"] = "other"  # the state is h, or a multiple of ln h


def _from_log(log_h: Node) -> Level:
    # Written through 1/sigma, so that z = e/sigma is a product and needs no division.
    sigma = 1 / exp(-0.5 * log_h)
    return Level(sigma * sigma, sigma, log_h)


def _box_cox_level(s: Node, delta: Node) -> Level:
    excess = delta * (s - 1)
    return _from_log(log1p(where(less(excess, -1), -2 - excess, excess)) / delta)


def _box_cox_state(h: Node, delta: Node) -> Node:
    x = delta * log(h)
    expm1_over_x = where(less(abs(x), 1e-3), 1 + x * (1 / 2 + x * (1 / 6 + x / 24)), _ratio(x))
    return 1 + log(h) * expm1_over_x


def _ratio(x: Node) -> Node:
    safe = where(less(abs(x), 1e-3), 1, x)
    return (exp(safe) - 1) / safe


STATES = {
    "variance": State("h_{@}", lambda s, _: Level(s, sqrt(s), log(s)), lambda h, _: h, "variance"),
    "volatility": State(
        r"\sigma_{@}", lambda s, _: Level(s * s, s, 2 * log(s)), lambda h, _: sqrt(h)
    ),
    "log_variance": State(r"\ln h_{@}", lambda s, _: _from_log(s), lambda h, _: log(h), "log"),
    "log_volatility": State(
        r"\ln \sigma_{@}", lambda s, _: _from_log(2 * s), lambda h, _: 0.5 * log(h), "log"
    ),
    "power": State(
        r"\sigma_{@}^{\delta}",
        lambda s, delta: _from_log(log(s) * (2 / delta)),
        lambda h, delta: h ** (0.5 * delta),
    ),
    "box_cox": State(r"\varphi_{@}", _box_cox_level, _box_cox_state),
}
