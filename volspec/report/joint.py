"""The tests over several horizons at once, in sentences."""

from volspec.report.findings import LEVEL, Finding, Study
from volspec.report.wording import listed, p_text
from volspec.store import Reader

_HERE = "study = ? AND dataset = ? AND proxy = ? AND loss = ?"


def joint_p_values(
    reader: Reader, study: Study, finding: Finding, loss: str, benchmark: str | None
) -> dict[str, float]:
    sql = f"SELECT test, p_value FROM tests WHERE {_HERE} AND horizon IS NULL AND benchmark = ?"
    case = finding.case
    return dict(
        reader.rows(sql, [study.name, case.dataset, case.proxy, loss, benchmark or ""]).rows
    )


def benchmark_over_horizons(
    reader: Reader, study: Study, finding: Finding, loss: str, benchmark: str | None
) -> str:
    """Empty where the horizons were not tested together."""
    if not (p_values := joint_p_values(reader, study, finding, loss, benchmark)):
        return ""
    return f"{_over(study)}, under {loss}, {benchmark} is {_outcome(study, p_values)}."


def rule_over_horizons(reader: Reader, study: Study, finding: Finding, loss: str, rule: str) -> str:
    """Empty where the horizons were not tested together."""
    sql = f"SELECT test, p_value, model FROM selection_tests WHERE {_HERE} AND rule = ?"
    rows = reader.rows(sql, [study.name, finding.case.dataset, finding.case.proxy, loss, rule]).rows
    if not rows:
        return ""
    outcome = _outcome(study, {test: p_value for test, p_value, _ in rows})
    return f"{_over(study)}, the best single model, {rows[0][2]}, is {outcome}."


def _over(study: Study) -> str:
    horizons = study.joint_horizons
    if len(horizons) <= 4:
        return f"Over the horizons {listed(horizons)} together"
    return f"Over the {len(horizons)} horizons from {horizons[0]} to {horizons[-1]} together"


def _outcome(study: Study, p_values: dict[str, float]) -> str:
    average, uniform = p_values["spa_average"], p_values["spa_uniform"]
    outcome = "beaten on average" if average <= LEVEL else "not clearly beaten"
    outcome = "beaten at every one" if uniform <= LEVEL else outcome
    return (
        f"{outcome} (SPA p-value {p_text(average, study.replications)} for a gain on average, and "
        f"{p_text(uniform, study.replications)} for a gain at every horizon)"
    )
