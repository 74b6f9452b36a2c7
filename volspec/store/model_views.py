"""Views of fits and forecasts, the large results, which are stored in a compact form."""

from volspec.store.view import (
    DATASET,
    DATE,
    HORIZON,
    MODEL,
    ORIGIN,
    PRIVATE,
    TARGET,
    Column,
    View,
    integer,
    number,
    text,
)

VARIANCE = number("variance", "Average daily variance over the horizon, in percent squared.")
MEAN = number("mean", "Expected average daily return in percent; NULL for combinations, externals.")

# Forecasts are held once, in blocks that runs share. A strategy holds only pointers into them.
# `targets` lists the origins that are shown, which leaves out an in-sample run-up.
# The LEFT JOIN drops nothing: it leads DuckDB to filter the pointers before it follows them.
_VALUES = "v.variance, v.mean_slope + v.mean_offset / v.horizon AS mean"
_FORECASTS = f"""
SELECT s.study, s.dataset, s.model, v.origin, v.horizon, t.target, {_VALUES}
FROM {PRIVATE}.forecast_values v
JOIN {PRIVATE}.published_segments s ON s.block_id = v.block_id
JOIN {PRIVATE}.targets t
    ON t.panel_id = s.panel_id AND t.origin = v.origin AND t.horizon = v.horizon
WHERE v.variance IS NOT NULL
UNION ALL
SELECT s.study, s.dataset, s.strategy, c.origin, c.horizon, t.target, {_VALUES}
FROM {PRIVATE}.choices c
JOIN {PRIVATE}.published_strategies s ON s.strategy_id = c.strategy_id
LEFT JOIN {PRIVATE}.targets t
    ON t.panel_id = s.panel_id AND t.origin = c.origin AND t.horizon = c.horizon
JOIN {PRIVATE}.forecast_values v
    ON v.block_id = c.block_id AND v.origin = c.origin AND v.horizon = c.horizon
WHERE v.variance IS NOT NULL
"""

_SELECTIONS = f"""
SELECT s.study, s.dataset, s.strategy, c.origin, c.horizon, g.model
FROM {PRIVATE}.choices c
JOIN {PRIVATE}.published_strategies s ON s.strategy_id = c.strategy_id
JOIN {PRIVATE}.segments g ON g.panel_id = s.panel_id AND g.block_id = c.block_id
"""

MODEL_VIEWS = (
    View(
        "fits",
        "One row for each model and estimation window.",
        (
            DATASET,
            MODEL,
            ORIGIN.meaning("Last day of the estimation window."),
            integer("n_obs", "Number of returns in the likelihood."),
            number("loglik", "Log-likelihood; NULL where there is none."),
            number("aic", "2 k - 2 loglik, for k parameters."),
            number("bic", "k ln(n_obs) - 2 loglik."),
            number("persistence", "Share of a shock to the state that is left a day later."),
            text("status", "converged, boundary, carried (earlier parameters kept) or failed."),
        ),
    ),
    View(
        "parameters",
        "The estimates of every fit.",
        (
            DATASET,
            MODEL,
            ORIGIN.meaning("Last day of the estimation window."),
            text("name", "Name of the parameter, with its lag: alpha1."),
            number("value", "The estimate, for returns in percent."),
            number("std_error", "Robust (sandwich) standard error, for the last fit."),
        ),
    ),
    View(
        "forecasts",
        "Out-of-sample forecasts of every forecaster. Those from the last day are the live ones.",
        (DATASET, MODEL, ORIGIN, HORIZON, TARGET, VARIANCE, MEAN),
        _FORECASTS,
    ),
    View(
        "selections",
        "The model that each strategy chose.",
        (
            DATASET,
            text("strategy", "Name of the strategy, as in the view `models`."),
            ORIGIN,
            HORIZON,
            MODEL.meaning("The model whose forecast it took."),
        ),
        _SELECTIONS,
    ),
    View(
        "risk_forecasts",
        "One-day value at risk and expected shortfall.",
        (
            DATASET,
            MODEL,
            ORIGIN,
            TARGET.meaning("The next trading day; NULL for the live forecast."),
            number("level", "Tail probability."),
            number("value_at_risk", "That quantile of the return, in percent: usually negative."),
            number("expected_shortfall", "Expected return below that quantile, in percent."),
        ),
    ),
    View(
        "residuals",
        "Standardized residuals of each model's last fit.",
        (DATASET, MODEL, DATE, Column("value", "FLOAT", "(return - mean) / volatility.")),
    ),
    View(
        "news_impact",
        "News impact curve of each model's last fit (Engle and Ng 1993).",
        (
            DATASET,
            MODEL,
            number("shock", "Today's return less its mean, in percent."),
            number("variance", "Tomorrow's variance, in percent squared."),
        ),
    ),
)
