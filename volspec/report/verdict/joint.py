"""The tests over several horizons at once, in sentences."""

from collections.abc import Sequence
from typing import Any

from volspec.report.verdict.findings import LEVEL, Finding, Study, one_of
from volspec.report.verdict.wording import a_few, listed, p_text
from volspec.store import Reader

_HERE = "study = ? AND dataset = ? AND proxy = ? AND loss = ?"


def benchmark_over_horizons(
    reader: Reader, study: Study, finding: Finding, loss: str, benchmark: str | None
) -> str:
    """The joint test in words; empty if the horizons were not tested together."""
    key = [study.name, finding.case.dataset, finding.case.proxy, loss]
    joint = f"{_HERE} AND horizon IS NULL AND benchmark = ?"
    results = reader.rows(
        f"""SELECT test, t.p_value, NOT stands FROM (FROM tests WHERE {joint}) t
        LEFT JOIN (FROM influential_days WHERE {joint}) USING (test)""",
        [*key, benchmark or ""] * 2,
    ).rows
    subject = f"under {loss}, {benchmark}"
    return _sentence(reader, study, finding, key, subject, results) if results else ""


def rule_over_horizons(reader: Reader, study: Study, finding: Finding, loss: str, rule: str) -> str:
    """The joint test in words; empty if the horizons were not tested together."""
    key = [study.name, finding.case.dataset, finding.case.proxy, loss]
    rows = reader.rows(
        f"""SELECT test, p_value, rests_on_few_days, model FROM selection_tests
        WHERE {_HERE} AND rule = ?""",
        [*key, rule],
    ).rows
    if not rows:
        return ""
    subject = f"the single model with the least average loss, {rows[0][3]},"
    return _sentence(reader, study, finding, key, subject, [row[:3] for row in rows])


def _sentence(
    reader: Reader,
    study: Study,
    finding: Finding,
    key: list[str],
    subject: str,
    results: Sequence[Sequence[Any]],
) -> str:
    """A result is a test's name, its p-value, and whether it rests on a few days."""
    scored = reader.rows(
        f"""SELECT model, list(horizon) FROM rankings
        WHERE {_HERE} AND {one_of("horizon", study.joint_horizons)}
        GROUP BY model ORDER BY model""",
        key,
    ).rows
    horizons = sorted({horizon for _, own in scored for horizon in own})
    over = f"the {len(horizons)} horizons from {horizons[0]} to {horizons[-1]}"
    over = f"the horizons {listed(horizons)}" if len(horizons) <= 4 else over
    p_values = {test: p_text(p_value, study.replications) for test, p_value, _ in results}
    counted = {test for test, p_value, few_days in results if p_value <= LEVEL and not few_days}
    outcome = "beaten on average" if "spa_average" in counted else "not clearly beaten"
    outcome = "beaten at every one" if "spa_uniform" in counted else outcome
    text = (
        f"Over {over} together, {subject} is {outcome} (SPA p-value {p_values['spa_average']} for "
        f"a gain on average, and {p_values['spa_uniform']} for a gain at every horizon)."
    )
    if aside := [p_values[test] for test, _, few_days in results if few_days]:
        which = "These are" if aside[1:] else f"The {aside[0]} is"
        text += f" {which} not counted, because the gain rests on {a_few(finding.frequency)}."
    if lacking := [model for model, own in scored if len(own) < len(horizons)]:
        text += f" Left out, for lack of forecasts at some horizons: {listed(lacking, 3)}."
    return text
