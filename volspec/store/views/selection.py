"""Views of how the selection rules did: the tables of Degiannakis and Xekalaki (2007)."""

from volspec.store.views.declaration import (
    DATASET,
    HORIZON,
    LOSS,
    MODEL,
    P_VALUE,
    PROXY,
    STATISTIC,
    View,
    count,
    flag,
    integer,
    number,
    text,
)

CRITERION = text("criterion", "How the daily losses are summarised: mean or median.")
RULE = text("rule", "A strategy's name without its window, such as spec, best_haae2 or aic.")
SPAN = text("span", "The horizons counted: all, or the paper's ranges 11-52 and 16-36.")
N_HORIZONS = count("n_horizons", "Number of the study's horizons in the span.")

_CASE = "study, dataset, proxy, horizon, loss, criterion"

_BEST = f"""
WITH scored AS (
    SELECT r.study, r.dataset, r.proxy, r.horizon, r.loss, c.criterion, r.model,
        d.position, d.rule_window,
        CASE m.kind WHEN 'strategy' THEN split_part(r.model, '(', 1) END AS rule,
        CASE c.criterion WHEN 'mean' THEN r.mean_loss ELSE r.median_loss END AS value
    FROM rankings r
    JOIN models m ON m.study = r.study AND m.model = r.model
    JOIN model_details d ON d.study = r.study AND d.model = r.model
    CROSS JOIN (VALUES ('mean'), ('median')) c(criterion)
    WHERE m.kind IN ('model', 'strategy')
), best AS (
    SELECT * FROM scored
    QUALIFY row_number() OVER (
        PARTITION BY {_CASE}, rule ORDER BY value, rule_window, position
    ) = 1
)
SELECT {_CASE}, s.rule, m.model, m.value AS model_loss, s.model AS strategy, s.rule_window,
    s.value AS strategy_loss, s.value < m.value AS wins
FROM best s JOIN best m USING ({_CASE})
WHERE s.rule IS NOT NULL AND m.rule IS NULL
"""

_BY_SPAN = """(
    SELECT b.*, s.span FROM selection_best b
    JOIN (VALUES ('all', 1, 2147483647), ('11-52', 11, 52), ('16-36', 16, 36)) s(span, low, high)
        ON b.horizon BETWEEN s.low AND s.high
)"""

_WINS = f"""
SELECT study, dataset, proxy, loss, criterion, rule, span, count(*) AS n_horizons,
    count(*) FILTER (WHERE wins) AS n_wins, 100 * avg(CAST(wins AS INTEGER)) AS percent
FROM {_BY_SPAN}
GROUP BY study, dataset, proxy, loss, criterion, rule, span
"""

_DUELS = f"""
SELECT study, dataset, proxy, loss, criterion, a.rule, b.rule AS rival, a.span,
    count(*) AS n_horizons, count(*) FILTER (WHERE a.strategy_loss < b.strategy_loss) AS n_wins,
    100 * avg(CAST(a.strategy_loss < b.strategy_loss AS INTEGER)) AS percent
FROM {_BY_SPAN} a JOIN selection_best b USING ({_CASE})
WHERE a.rule <> b.rule
GROUP BY study, dataset, proxy, loss, criterion, a.rule, b.rule, a.span
"""

_WINDOWS = f"""
SELECT study, dataset, proxy, rule, CASE WHEN horizon IS NULL THEN b.span END AS span, horizon,
    count(*) FILTER (WHERE wins) AS n_wins,
    avg(rule_window) FILTER (WHERE wins) AS mean_winning_window,
    stddev_samp(rule_window ORDER BY rule_window) FILTER (WHERE wins) AS sd_winning_window,
    count(*) AS n_criteria, avg(rule_window) AS mean_window,
    stddev_samp(rule_window ORDER BY rule_window) AS sd_window
FROM {_BY_SPAN} b
WHERE rule_window IS NOT NULL
GROUP BY GROUPING SETS (
    (study, dataset, proxy, rule, b.span), (study, dataset, proxy, rule, b.span, horizon)
)
HAVING horizon IS NULL OR b.span = 'all'
"""

_COUNTS = """
SELECT c.study, c.dataset, c.strategy, c.horizon, c.model, m.family, m.p, m.q, m.mean,
    m.distribution, c.days, 100 * c.days / c.n_scored AS percent
FROM (
    SELECT s.study, s.dataset, s.strategy, s.horizon, s.model, d.n_scored, count(*) AS days
    FROM selections s JOIN datasets d ON d.study = s.study AND d.dataset = s.dataset
    WHERE s.origin < d.last_date
    GROUP BY s.study, s.dataset, s.strategy, s.horizon, s.model, d.n_scored
) c JOIN models m ON m.study = c.study AND m.model = c.model
"""

SELECTION_VIEWS: tuple[View, ...] = (
    View(
        "selection_best",
        "The best single model beside each rule's best strategy, both picked with hindsight "
        "(Degiannakis and Xekalaki's Table 2).",
        (
            DATASET,
            PROXY,
            HORIZON,
            LOSS,
            CRITERION,
            RULE,
            MODEL.meaning("The single model with the lowest loss."),
            number("model_loss", "Its mean or median loss."),
            text("strategy", "The rule's strategy with the lowest loss."),
            integer("rule_window", "That strategy's window; NULL for a rule without one."),
            number("strategy_loss", "That strategy's mean or median loss."),
            flag("wins", "Whether the strategy's loss is below the model's."),
        ),
        _BEST,
    ),
    View(
        "selection_wins",
        "The share of horizons at which a rule beats every single model "
        "(Degiannakis and Xekalaki's Tables 3 and 7).",
        (
            DATASET,
            PROXY,
            LOSS,
            CRITERION,
            RULE,
            SPAN,
            N_HORIZONS,
            count("n_wins", "Number of horizons where the rule's best strategy wins."),
            number("percent", "The wins as a percentage of the horizons."),
        ),
        _WINS,
    ),
    View(
        "selection_tests",
        "Does a rule beat the best single model over the horizons by more than luck?",
        (
            DATASET,
            PROXY,
            LOSS,
            RULE.meaning("A strategy's name without its window, or `all` for all strategies."),
            MODEL.meaning("The single model with the lowest loss, averaged over the horizons."),
            text("strategy", "The rule's strategy with the largest statistic."),
            text("test", "spa_average or spa_uniform."),
            STATISTIC,
            P_VALUE.meaning("Corrected for multiple testing over the rule's strategies."),
            flag("rests_on_few_days", "True if it is significant only because of a few days."),
        ),
    ),
    View(
        "selection_duels",
        "The share of horizons at which one rule beats another "
        "(Degiannakis and Xekalaki's Table 8).",
        (
            DATASET,
            PROXY,
            LOSS,
            CRITERION,
            RULE,
            text("rival", "The other rule."),
            SPAN,
            N_HORIZONS,
            count("n_wins", "Number of horizons where the rule's best strategy has a lower loss."),
            number("percent", "The wins as a percentage of the horizons."),
        ),
        _DUELS,
    ),
    View(
        "selection_windows",
        "A rule's best window, averaged over losses and criteria, for each horizon and each span "
        "(Degiannakis and Xekalaki's Table 4).",
        (
            DATASET,
            PROXY,
            RULE,
            SPAN.meaning("all, 11-52 or 16-36; NULL in the rows for a single horizon."),
            HORIZON.meaning("The single horizon; NULL in the rows for a span."),
            count("n_wins", "Number of cases in which the rule beats every single model."),
            number("mean_winning_window", "Mean of the best window in those cases."),
            number("sd_winning_window", "Standard deviation of the best window in those cases."),
            count("n_criteria", "Number of cases: losses x two criteria x horizons."),
            number("mean_window", "Mean of the best window in all cases."),
            number("sd_window", "Standard deviation of the best window in all cases."),
        ),
        _WINDOWS,
    ),
    View(
        "selection_counts",
        "How often each strategy chose each model, without the live origin "
        "(Degiannakis and Xekalaki's Table 5).",
        (
            DATASET,
            text("strategy", "Name of the strategy, as in the view `models`."),
            HORIZON,
            MODEL.meaning("A model that it chose at least once."),
            text("family", "The model's variance family."),
            integer("p", "Its number of lagged variances."),
            integer("q", "Its number of lagged shocks."),
            text("mean", "Its mean equation."),
            text("distribution", "Its distribution."),
            count("days", "Number of origins at which it was chosen."),
            number("percent", "Those origins as a percentage of the scored days."),
        ),
        _COUNTS,
    ),
)
