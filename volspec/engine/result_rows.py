"""All of one dataset's results, arranged for scoring and then as rows for the store."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from volspec.engine.arrow import stacked
from volspec.engine.boundary_fits import boundary_notes
from volspec.engine.metadata_rows import dataset_rows
from volspec.engine.model_results import ModelResults, external_variances
from volspec.engine.reuse.block_keys import BlockKeys
from volspec.engine.scoring import ModelForecasts, Scores
from volspec.store.grids.forecasts import ForecastGrid
from volspec.store.writer import Rows, RunWriter

Parts = Iterator[dict[str, Any]]


class ResultRows:
    def __init__(self, keys: BlockKeys, model_results: Sequence[ModelResults]) -> None:
        self._keys, self.model_results = keys, model_results
        self._plan, self._dates = keys.plan, keys.dataset.dates
        self.externals = external_variances(keys.plan, keys.dataset)
        self._fit_days = keys.fit_days
        self._horizons = np.array(keys.plan.forecasting.horizons)
        # Origins before the first fit (a run-up under the fixed scheme) are in-sample: not shown.
        self._first_shown = int(self._fit_days[0])
        self._first_scored = keys.dataset.first_scored - 1

    def for_scoring(self) -> list[ModelForecasts]:
        risk = bool(self._plan.forecasting.risk_levels)
        return [results.for_scoring(self._keys.fit_in_use, risk) for results in self.model_results]

    def rows(self, scores: Scores, writer: RunWriter) -> Iterator[Rows]:
        """The rows for the store, built lazily, one table at a time."""
        name, panel_id = self._keys.dataset.name, writer.number("panel")
        yield from dataset_rows(self._plan, self._keys.dataset)
        yield from stacked("panels", [{"dataset": name}], panel_id=panel_id)
        yield from stacked("targets", self._targets(), panel_id=panel_id)
        yield from stacked("segments", self._segments(scores, writer), panel_id=panel_id)
        yield from stacked("residuals", self._residuals(), dataset=name)
        yield from stacked("fit_segments", self._fit_segments(), panel_id=panel_id)
        yield from stacked("parameter_names", self._parameter_names(), panel_id=panel_id)
        yield from stacked("news_impact", self._news_impact(), dataset=name)
        yield from stacked("components", self._components(), dataset=name)
        yield from stacked("half_lives", self._half_lives(), dataset=name)
        yield from stacked("own_risk_forecasts", self._risk(scores), dataset=name)
        yield from stacked("notes", self._notes(), dataset=name)
        for table, frame in _score_tables(scores).items():
            rows = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
            rows = rows.replace_schema_metadata()
            yield table, rows.append_column("dataset", pa.repeat(name, len(frame)))
        yield from self._selections(scores, writer, panel_id)

    def _targets(self) -> Parts:
        shown, how = self._dates[self._first_shown :], self._plan.forecasting
        for horizon in sorted({1, *how.all_horizons}) if how.risk_levels else how.horizons:
            targets = np.append(shown, np.full(horizon, "NaT", shown.dtype))[horizon:]
            yield {"origin": shown, "horizon": horizon, "target": targets}

    def _segments(self, scores: Scores, writer: RunWriter) -> Parts:
        block_ids = {results.model.name: results.block_ids for results in self.model_results}
        origins = self._dates[self._first_scored :]
        given = {name: values[self._first_scored :] for name, values in self.externals.items()}
        for name, variance in {**given, **scores.combinations}.items():
            block_ids[name] = [
                writer.add(None, b"", ForecastGrid(origins, self._horizons, variance))
            ]
        for name, ids in block_ids.items():
            yield {"model": name, "block_id": np.array(ids)}

    def _selections(self, scores: Scores, writer: RunWriter, panel_id: int) -> Iterator[Rows]:
        starts = [block.origins.start for block in self._keys.blocks]
        block_of_day = np.searchsorted(starts, np.arange(len(self._dates)), side="right") - 1
        block_ids = np.array([results.block_ids for results in self.model_results])
        ids = {name: writer.number("strategy") for name in scores.selections}
        names = ({"strategy": name, "strategy_id": number} for name, number in ids.items())
        yield from stacked("strategies", names, panel_id=panel_id)
        horizons = self._horizons.astype(np.int32)
        listed = ({"strategy_id": number, "horizon": horizons} for number in ids.values())
        yield from stacked("strategy_horizons", listed)
        for name, chosen in scores.selections.items():
            rows, first, last = _spans(chosen)
            days = rows + self._first_scored
            spans = {
                "origin": self._dates[days],
                "shortest": horizons[first],
                "longest": horizons[last],
                "block_id": block_ids[chosen[rows, first], block_of_day[days]],
            }
            yield from stacked("choice_spans", [spans], strategy_id=ids[name])

    def _fit_segments(self) -> Parts:
        for results in self.model_results:
            yield {"model": results.model.name, "block_id": np.array(results.fit_block_ids)}

    def _parameter_names(self) -> Parts:
        for results in self.model_results:
            names, errors = results.parameter_names, results.summary.std_errors
            yield {
                "model": results.model.name,
                "place": np.arange(len(names)),
                "name": np.array(names, dtype=object),
                "last_origin": self._dates[self._fit_days[-1]].item(),
                "std_error": errors if len(errors) else np.full(len(names), np.nan),
            }

    def _up_to_last_fit(self, days: int) -> np.ndarray:
        return self._dates[np.arange(1 - days, 1) + self._fit_days[-1]]

    def _residuals(self) -> Parts:
        for results in self.model_results:
            values = results.summary.residuals
            dates = self._up_to_last_fit(len(values))
            known = np.isfinite(values)
            yield {"model": results.model.name, "date": dates[known], "value": values[known]}

    def _components(self) -> Parts:
        for results in self.model_results:
            if (parts := results.summary.components) is not None:
                dates = self._up_to_last_fit(parts.shape[1])
                columns = {"date": dates, "variance": parts[0], "long_run": parts[1]}
                yield {"model": results.model.name, **columns}

    def _news_impact(self) -> Parts:
        for results in self.model_results:
            summary = results.summary
            yield {"model": results.model.name, "shock": summary.shocks, "variance": summary.impact}

    def _half_lives(self) -> Parts:
        for results in self.model_results:
            if np.isfinite(days := results.summary.half_life):
                yield {"model": results.model.name, "days": days}

    def _risk(self, scores: Scores) -> Parts:
        how = self._plan.forecasting
        dates = np.append(self._dates, np.full(how.risk_horizons[-1], "NaT", self._dates.dtype))
        for name, (at_risk, shortfall) in scores.risk.items():
            days = np.arange(len(self._dates) - len(at_risk), len(self._dates))
            for place, (horizon, level) in enumerate(how.risk_cases):
                shown = (days >= self._first_shown) & ~np.isnan(at_risk[:, place])
                yield {
                    "model": name,
                    "origin": self._dates[days[shown]],
                    "target": dates[days[shown] + horizon],
                    "level": level,
                    "value_at_risk": at_risk[shown, place],
                    "expected_shortfall": shortfall[shown, place],
                    "horizon": horizon,
                }

    def _notes(self) -> Parts:
        dates = self._dates[self._fit_days], self._dates[self._keys.origins.start :]
        noun = self._keys.dataset.frequency.noun
        for results in self.model_results:
            units = results.unit_notes(self._keys.dataset, self._keys.plan.forecasting.horizons)
            own = *results.notes(*dates), *units
            for note in (*own, *boundary_notes(results, noun)):
                yield {"model": results.model.name, **note.row()}
        for name, external in self._plan.externals.get(self._keys.dataset.name, {}).items():
            for note in external.notes:
                yield {"model": name, **note.row()}


def _spans(chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, first column and last column of each stretch of a row that holds one choice."""
    edges = np.ones((len(chosen), chosen.shape[1] + 1), bool)
    edges[:, 1:-1] = chosen[:, 1:] != chosen[:, :-1]
    rows, first = np.nonzero(edges[:, :-1] & (chosen >= 0))
    return rows, first, np.nonzero(edges[:, 1:] & (chosen >= 0))[1]


def _score_tables(scores: Scores) -> dict[str, pd.DataFrame]:
    """Those that have rows."""
    tables = {name: rows for name, rows in scores.tables.items() if len(rows)}
    if "tests" in tables:
        lengths = tables["tests"].drop(columns=["test", "statistic", "p_value"])
        tables["block_lengths"] = lengths.drop_duplicates()
    for name in tables.keys() & {"tests", "period_tests"}:
        tables[name] = tables[name].drop(columns="block_length")
    return tables
