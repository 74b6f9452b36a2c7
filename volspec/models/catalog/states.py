"""What the state s of an equation stands for."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from volspec.models.symbolic.graph import Node, exp, less, log, log1p, sqrt, where
from volspec.models.symbolic.special import exprel


@dataclass(frozen=True)
class Level:
    """One day's variance in the forms that equations and densities need."""

    h: Node
    sigma: Node
    log_h: Node


@dataclass(frozen=True)
class State:
    """Both functions also take the family's parameter `delta`."""

    level: Callable[[Node, Node], Level]
    of_variance: Callable[[Node, Node], Node]
    scale: Literal["variance", "log", "other"] = "other"  # the state is h, or a multiple of ln h
    _: KW_ONLY
    latex: str  # @ marks the time index
    latex_definition: str = ""  # of h, where the symbol does not explain itself
    reads_delta: bool = False
    for_users: bool = True  # whether a spec's own family may have it


def _from_log(log_h: Node) -> Level:
    # Written through 1/sigma, so that z = e/sigma is a product and needs no division.
    sigma = 1 / exp(-0.5 * log_h)
    return Level(sigma * sigma, sigma, log_h)


def _box_cox_level(s: Node, delta: Node) -> Level:
    excess = delta * (s - 1)
    return _from_log(log1p(where(less(excess, -1), -2 - excess, excess)) / delta)


def _box_cox_state(h: Node, delta: Node) -> Node:
    return 1 + log(h) * exprel(delta * log(h))


STATES = {
    "variance": State(
        lambda s, _: Level(s, sqrt(s), log(s)), lambda h, _: h, "variance", latex="h_{@}"
    ),
    "volatility": State(
        lambda s, _: Level(s * s, s, 2 * log(s)), lambda h, _: sqrt(h), latex=r"\sigma_{@}"
    ),
    "log_variance": State(
        lambda s, _: _from_log(s), lambda h, _: log(h), "log", latex=r"\ln h_{@}"
    ),
    "log_volatility": State(
        lambda s, _: _from_log(2 * s), lambda h, _: 0.5 * log(h), "log", latex=r"\ln \sigma_{@}"
    ),
    "power": State(
        lambda s, delta: _from_log(log(s) * (2 / delta)),
        lambda h, delta: h ** (0.5 * delta),
        latex=r"\sigma_{@}^{\delta}",
        reads_delta=True,
    ),
    "box_cox": State(
        _box_cox_level,
        _box_cox_state,
        latex=r"\varphi_{@}",
        latex_definition=r"h_t = |\delta \varphi_t - \delta + 1|^{1/\delta}",
        reads_delta=True,
        for_users=False,
    ),
}
