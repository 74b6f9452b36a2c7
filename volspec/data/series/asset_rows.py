"""One asset's rows of a daily table, while their reading is still being checked."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from volspec import limits
from volspec.data.messages import over_limit, quoted
from volspec.data.parsing.numbers import parse_numbers
from volspec.data.tables.column_contents import Positions, reference
from volspec.data.tables.column_roles import Roles
from volspec.data.tables.reader import CellReader
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem
from volspec.notes import Note

# Only the first rows decide what a column holds, so that later data never changes how it is read.
INFERENCE_ROWS = 250

Part = tuple[str, str, pd.DataFrame]  # the asset, its key in `Roles.assets`, and some of its rows


@dataclass
class AssetRows:
    asset: str
    label: str  # its key in `Roles.assets`
    table: SourceTable
    positions: Positions
    rows: pd.DataFrame  # indexed by line, with `timestamp` and a column for each role
    notes: list[Note] = field(default_factory=list)
    left_out: pd.DataFrame | None = None  # as in `AssetSeries`

    def values(self, role: str) -> np.ndarray:
        return self.rows[role].to_numpy(float)

    def first(self, role: str) -> np.ndarray:
        values = self.values(role)
        return values[~np.isnan(values)][:INFERENCE_ROWS]

    def keep(self, mask: np.ndarray) -> None:
        if not mask.all():
            self.rows = self.rows[mask]

    def title(self, role: str) -> str:
        return self.table.title(self.positions[role])

    def reference(self, role: str) -> str:
        return reference(self.table, self.positions[role])

    def rename(self, roles: dict[str, str]) -> None:
        self.rows = self.rows.set_axis([roles.get(x, x) for x in self.rows], axis="columns")
        self.positions = {roles.get(role, role): at for role, at in self.positions.items()}

    def problem(self, message: str, remedy: str, line: int | None = None) -> Problem:
        whose = f"{quoted(self.asset)}: " if self.asset and self.asset != self.label else ""
        return Problem(whose + message, remedy, self.table.file, line)


def gather(reader: CellReader, roles: Roles, parts: Iterable[Part]) -> list[AssetRows]:
    """Each asset's rows, in the order of the file."""
    chunks: dict[tuple[str, str], list[pd.DataFrame]] = {}
    table, count = reader.table, 0
    for asset, label, frame in parts:
        chunks.setdefault((asset, label), []).append(frame)
        count += len(frame)
        if count > limits.DAILY_ROWS:
            raise over_limit("daily rows in a file", limits.DAILY_ROWS, "Split it.", table.file)
    frames = {at: pd.concat(pieces) for at, pieces in chunks.items()}
    if len(frames) == 1 and roles.ticker is None:
        ((_, label), frame), *_ = frames.items()
        by_code = _by_unnamed_ticker(table, roles, frame)
        frames = {(name, label): part for name, part in by_code.items()} or frames
    return [
        AssetRows(asset, label, table, dict(roles.assets[label]), frame)
        for (asset, label), frame in frames.items()
    ]


def _by_unnamed_ticker(
    table: SourceTable, roles: Roles, frame: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """If many dates repeat, a column of names or codes that tells them apart is the ticker."""
    if frame["timestamp"].duplicated().mean() < 0.25:
        return {}
    texts = [position for position, kind in enumerate(table.kinds) if kind == "text"]
    codes = [position for position in roles.unused if table.is_whole(position)]
    for position in (*texts, *codes):
        names = pd.concat(table.chunks([position]))[position].astype("str").reindex(frame.index)
        repeats = frame.assign(name=names).duplicated(["timestamp", "name"]).mean()
        # A volume also differs between the rows of a date, but its values seldom come back.
        most = min(limits.ASSETS, len(frame) / (2 if position in texts else 20))
        if repeats < 0.01 and 1 < names.nunique() <= most:
            return {str(name): part for name, part in frame.groupby(names, sort=False)}
    return {}


def other_columns(reader: CellReader, positions: list[int]) -> pd.DataFrame:
    """Columns that serve only as evidence, by line. Any text in them counts as empty."""
    frames = []
    for chunk in reader.table.chunks(positions) if positions else ():
        numbers = {}
        for position in positions:
            with suppress(InputError):
                is_typed = pd.api.types.is_numeric_dtype(chunk[position])
                values = parse_numbers(
                    chunk[position], "." if is_typed else reader.decimal(position)
                )[0]
                numbers[position] = np.where(np.isfinite(values), values, np.nan)
        frames.append(pd.DataFrame(numbers, index=chunk.index))
    return pd.concat(frames) if frames else pd.DataFrame()
