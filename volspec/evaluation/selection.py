"""The registry of selection rules, which pick one model at every origin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from volspec.errors import InputError, Problem, suggest
from volspec.evaluation.losses import find_loss, keyword
from volspec.evaluation.record import Record

ALL_RULES = "all"  # used in place of a rule's name for the strategies of all rules together
NO_MODEL = -1


@dataclass(frozen=True)
class Rule:
    """Takes the model with the least sum of `penalty(record, loss)` over a window of origins."""

    name: str
    description: str
    label: str  # a strategy's name
    penalty: Callable[[Record, str], np.ndarray]
    delay: Callable[[int], int]  # days until an origin's penalty is known, given the horizon
    options: tuple[str, ...] = ()  # spec keys besides `rule`; all are required
    aliases: tuple[str, ...] = ()
    by_horizon: bool = False  # whether the choice depends on the horizon
    needs_returns: bool = True  # its penalty reads the returns or their likelihood


RULES: dict[str, Rule] = {
    rule.name: rule
    for rule in (
        Rule(
            "spec",
            "The least sum of recent squared standardized one-step errors "
            "(Degiannakis and Xekalaki 2007).",
            "spec({window})",
            lambda record, loss: record.squared_errors,
            delay=lambda horizon: 1,
            options=("windows",),
        ),
        Rule(
            "loss",
            "The least sum of recent losses against squared returns, at the same horizon.",
            "best_{loss}({window})",
            Record.losses,
            delay=lambda horizon: horizon,
            options=("losses", "windows"),
            by_horizon=True,
        ),
        Rule(
            "aic",
            "The least Akaike criterion of the current fit.",
            "aic",
            lambda record, loss: record.aic,
            delay=lambda horizon: 0,
        ),
        Rule(
            "bic",
            "The least Bayesian (Schwarz) criterion of the current fit.",
            "bic",
            lambda record, loss: record.bic,
            delay=lambda horizon: 0,
            aliases=("sbc",),
        ),
    )
}


@dataclass(frozen=True)
class Strategy:
    """A rule with its options filled in: a forecaster like any other. See `make_strategies`."""

    rule: str
    window: int = 1
    loss: str = ""

    @property
    def name(self) -> str:
        return RULES[self.rule].label.format(window=self.window, loss=self.loss)

    def run_up(self, horizon: int) -> int:
        """The origins before the first scored one that fill the window."""
        return self.window + RULES[self.rule].delay(horizon) - 1


def find_rule(word: str) -> Rule:
    spellings = {name: rule for rule in RULES.values() for name in (rule.name, *rule.aliases)}
    if keyword(word) not in spellings:
        raise InputError(Problem(f"Unknown selection rule '{word}'.", suggest(word, spellings)))
    return spellings[keyword(word)]


def make_strategies(
    rule: str, windows: Sequence[int] | None = None, losses: Sequence[str] | None = None
) -> tuple[Strategy, ...]:
    """The strategies of one entry of `selection`: one for each loss and window."""
    found = find_rule(rule)
    for key, given, example in (("windows", windows, "[20]"), ("losses", losses, "[qlike]")):
        if given and key not in found.options:
            message = f"`{key}` has no effect on the {found.name} rule."
            raise InputError(Problem(message, "Remove it."))
        if not given and key in found.options:
            message = f"The {found.name} rule needs `{key}`."
            raise InputError(Problem(message, f"Add, for example, `{key}: {example}`."))
    if windows and min(windows) < 1:
        raise InputError(Problem(f"A window of {min(windows)} days is empty.", "Use 1 or more."))
    for loss in losses or ():
        if find_loss(loss).risk:
            message = f"A rule selects by a loss of the variance, and '{loss}' is a loss of VaR."
            raise InputError(Problem(message, "Use one such as qlike or mse2."))
    return tuple(
        Strategy(found.name, window, keyword(loss))
        for loss in losses or ("",)
        for window in windows or (1,)
    )


def take_selected(choices: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Take from values[model, origin] the values of the models in choices[..., origin]."""
    return np.where(choices == NO_MODEL, np.nan, values[choices, np.arange(values.shape[1])])
