"""Losses, selection rules, combinations and tests, as functions of plain arrays.

Only the registries and settings are gathered here, so that importing them needs just numpy.
"""

from volspec.evaluation.combinations import COMBINATIONS, Combination, make_combination
from volspec.evaluation.losses import LOSSES, RISK_PROXY, Loss, find_loss, stored_loss
from volspec.evaluation.selection import RULES, Strategy, find_rule, make_strategies
from volspec.evaluation.settings import (
    COMPETITORS,
    INFERENCES,
    MCS_STATISTICS,
    SPA_THRESHOLDS,
    Bootstrap,
    ConfidenceSet,
    Evaluation,
    Period,
    Tests,
    check_bootstrap_size,
)

__all__ = [
    "COMBINATIONS",
    "COMPETITORS",
    "INFERENCES",
    "LOSSES",
    "MCS_STATISTICS",
    "RISK_PROXY",
    "RULES",
    "SPA_THRESHOLDS",
    "Bootstrap",
    "Combination",
    "ConfidenceSet",
    "Evaluation",
    "Loss",
    "Period",
    "Strategy",
    "Tests",
    "check_bootstrap_size",
    "find_loss",
    "find_rule",
    "make_combination",
    "make_strategies",
    "stored_loss",
]
