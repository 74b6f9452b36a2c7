"""Queries for the dashboard's SQL page to start from."""

from volspec.report.scope import Scope
from volspec.store.sql import literal

_RUNS = {"Every run": "SELECT * EXCLUDE (spec)\nFROM runs\nORDER BY run_id DESC"}


def example_queries(scope: Scope | None) -> dict[str, str]:
    """By title, with the scope's names filled in."""
    if scope is None:
        return _RUNS
    here = f"study = {literal(scope.study.name)} AND dataset = {literal(scope.dataset)}"
    horizon = f"horizon = {scope.horizon}"
    scoring = f"proxy = {literal(scope.proxy)} AND loss = {literal(scope.loss)}"
    case = f"{here}\n  AND {scoring} AND {horizon}"
    return {
        "The ten best forecasters": f"""SELECT rank, model, mean_loss, score
FROM rankings
WHERE {case}
ORDER BY rank, model
LIMIT 10""",
        "P-values of every test": f"""SELECT benchmark, test, statistic, p_value
FROM tests
WHERE {case}
ORDER BY benchmark, test""",
        "The best and typical loss of each family": f"""SELECT family, count(*) AS models, \
min(mean_loss) AS best, median(mean_loss) AS typical
FROM rankings JOIN models USING (study, model)
WHERE {case} AND kind = 'model'
GROUP BY family
ORDER BY best""",
        "Live forecasts as annualised volatility": f"""SELECT model, origin, \
annual_volatility, fit_date
FROM live_forecasts
WHERE {here} AND {horizon}
ORDER BY annual_volatility""",
        "How the fits ended": f"""SELECT family, status, count(*) AS fits
FROM fits JOIN models USING (study, model)
WHERE {here}
GROUP BY ALL
ORDER BY ALL""",
        **_RUNS,
    }
