"""What a stored study found within each of its named periods."""

from datetime import date
from typing import NamedTuple

from volspec.report.verdict.findings import Case, Study
from volspec.store import Reader

_HERE = "study = $1 AND dataset = $2"
_CASE = f"{_HERE} AND proxy = $3 AND horizon = $4 AND loss = $5"
_PERIODS = f"""
SELECT period, first_scored, last_scored, coalesce(n, 0), best, benchmark_rank, p_value, kept,
    stands IS FALSE
FROM (SELECT * FROM periods WHERE {_HERE}) LEFT JOIN (
    SELECT period, max(n) AS n, first(model ORDER BY rank, n_parameters, position) AS best,
        min(rank) FILTER (model = $6) AS benchmark_rank
    FROM period_rankings JOIN model_details USING (study, model) WHERE {_CASE} GROUP BY ALL
) USING (period) LEFT JOIN (
    SELECT period, p_value FROM period_tests WHERE {_CASE} AND benchmark = $6 AND test = 'spa_c'
) USING (period) LEFT JOIN (
    SELECT period, count(*) FILTER (included) AS kept FROM period_confidence_sets
    WHERE {_CASE} GROUP BY ALL
) USING (period) LEFT JOIN (
    SELECT period, stands FROM period_influential_days WHERE {_CASE} AND benchmark = $6
) USING (period) ORDER BY position"""


class PeriodFinding(NamedTuple):
    name: str
    first: date
    last: date
    n: int
    best: str | None  # None where nothing could be scored
    benchmark_rank: int | None
    p_value: float | None  # spa_c
    set_size: int | None
    rests_on_few_days: bool


def read_periods(
    reader: Reader, study: Study, case: Case, loss: str, benchmark: str | None
) -> list[PeriodFinding]:
    key = [study.name, case.dataset, case.proxy, case.horizon, loss, benchmark or ""]
    return [PeriodFinding(*row) for row in reader.rows(_PERIODS, key).rows]
