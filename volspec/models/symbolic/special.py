"""Special functions as expression graphs, so that they have derivatives; and quadrature rules."""

from functools import lru_cache
from math import log as ln
from math import pi

import numpy as np

from volspec.models.symbolic.graph import Node, Operand, exp, less, log, log1p, node, total, where

SHIFT = 8  # Stirling's series is good to 1e-13 from here on


def _stirling_tail(x: Node) -> Node:
    w = 1 / (x * x)
    return (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / x


@lru_cache(maxsize=256)
def log_gamma(x: Operand) -> Node:
    x = node(x)
    y, rising = x + SHIFT, x
    for step in range(1, SHIFT):
        rising = rising * (x + step)
    return (y - 0.5) * log(y) - y + 0.5 * ln(2 * pi) + _stirling_tail(y) - log(rising)


@lru_cache(maxsize=256)
def log_gamma_ratio(x: Node, a: Operand) -> Node:
    """ln(G(x + a) / (G(x) x^a)), which keeps its digits as x grows and it tends to zero."""
    y, excess = x + SHIFT, node(0)
    for step in range(SHIFT):
        excess = excess + (1 + excess) * (a / (x + step))
    return total(
        [
            (y + a - 0.5) * log1p(a / y) - a,
            _stirling_tail(y + a) - _stirling_tail(y),
            a * log1p(SHIFT / x) - log1p(excess),
        ]
    )


def exprel(x: Node) -> Node:
    """(exp(x) - 1) / x, which keeps its digits near zero."""
    is_small = less(abs(x), 1e-3)
    safe = where(is_small, 1, x)
    return where(is_small, 1 + x * (1 / 2 + x * (1 / 6 + x / 24)), (exp(safe) - 1) / safe)


def half_line_rule(step: float) -> list[tuple[float, float]]:
    """Points and weights for an integral from zero to infinity: dense at zero, long in the tail."""
    t = np.arange(-2.75, 5.8, step)
    points = np.exp(t - np.exp(-t) + np.exp(2 * (t - 4.5)))
    weights = step * points * (1 + np.exp(-t) + 2 * np.exp(2 * (t - 4.5)))
    return list(zip(points.tolist(), weights.tolist(), strict=True))


HALF_LINE_RULE = half_line_rule(0.25)


def unit_interval_rule() -> list[tuple[float, float]]:
    points, weights = np.polynomial.legendre.leggauss(8)
    return list(zip(((points + 1) / 2).tolist(), (weights / 2).tolist(), strict=True))
