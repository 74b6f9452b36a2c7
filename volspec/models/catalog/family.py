"""What declares a family of variance models."""

from dataclasses import dataclass
from math import inf
from typing import Literal

MEASURE = "x"  # what a built-in equation calls the proxy chosen with `measure`


@dataclass(frozen=True)
class Parameter:
    """A parameter of an equation. Starts and bounds are for returns of unit variance.

    `role` tells the search how to vary the start: the intercept is solved for, so that the start
    has the window's variance; news and memory trade off against each other and are shared among
    the lags; a shape takes its `alternatives` in turn.
    """

    name: str
    start: float = 0.0
    min: float = -inf
    max: float = inf
    role: Literal["intercept", "news", "memory", "shape"] = "shape"
    alternatives: tuple[float, ...] = ()
    rescaled: str | None = None  # its value when returns are multiplied by c, if that differs
    neutral: float = 0.0  # its value in a nested model that lacks it
    kinked: bool = False  # it moves the point at which an absolute value turns
    label: str | None = None  # the stored name, if that differs


@dataclass(frozen=True)
class Nested:
    """A smaller family, and how its parameters give this family's.

    A parameter without an expression keeps its value, or is zero if the smaller family lacks it.
    """

    family: str
    values: tuple[tuple[str, str], ...] = ()
    max_q: float = inf


@dataclass(frozen=True)
class Family:
    name: str
    description: str
    equation: str = ""
    state: str = "variance"
    parameters: tuple[Parameter, ...] = ()
    aliases: tuple[str, ...] = ()
    options: tuple[str, ...] = ("p", "q", "mean", "distribution")
    leverage: bool = False
    inputs: tuple[str, ...] = ()
    constraints: tuple[str, ...] = ()  # each is held at or above zero
    derived: tuple[tuple[str, str], ...] = ()  # stored name and value; in it, itself counts as 0
    persistence: str | None = None  # what to report, where the sum over the lags would mislead
    measurement: str | None = None  # the mean of ln x, whose error has deviation `sigma_u`
    nests: tuple[Nested, ...] = ()
    # The search runs on returns divided by their deviation, by the power of 100 that puts them
    # in percent (for bounds that depend on the unit), or on returns as they are.
    unit: Literal["deviation", "percent", "none"] = "deviation"
    method: Literal["likelihood", "average", "har", "figarch"] = "likelihood"
    latex: str | None = None  # for a family that has no equation
