"""Recognises columns of realized measures, as public libraries of them name them."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from volspec.data.tables.column_contents import Positions, column_role, unnamed_series
from volspec.data.tables.column_names import PRICE_ROLES, key
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem

SAMPLING = r"(?:[0-9]{1,2}(?:m|min|s|sec)?)?(?:ss)?"
# Measures of a day's whole variance, the most usual first.
_VARIANCES = (
    r"(?:rv|rvar|reali[sz]edvar(?:iance)?)5(?:m|min)?",
    rf"(?:rv|rvar|reali[sz]ed(?:var|variance|vol|volatility|measure)|rvol){SAMPLING}",
    rf"(?:rk|reali[sz]edkernel|tsrv|rvkernel)(?:parzen|th2|twoscale)?{SAMPLING}",
    rf"(?:bv|bpv|rbv|bipower(?:variation)?|medrv|minrv){SAMPLING}",
)
_SEMIVARIANCES = rf"(?:rv|rsv?)(?:neg|pos|n|p|up|down|minus|plus)?{SAMPLING}"
# Semivariances, jumps and quarticities: never a proxy, and never a price.
_OTHERS = rf"{_SEMIVARIANCES}|jumps?|tpq|qpq|quarticity|(?:med|min|tr)?rq(?:boot)?{SAMPLING}"
_IMPLIED = r"(?:vix|vxn|vxo|vxd|rvx|ovx|gvz)(?:cls|close|index)?|vstoxx|vdax|iv[0-9]*|implied.*"
_PATTERNS = [re.compile(pattern) for pattern in (*_VARIANCES, _OTHERS)]


class MeasureColumn(NamedTuple):
    rank: int
    position: int
    name: str  # without the asset's label
    label: str

    @property
    def is_variance(self) -> bool:
        return self.rank < len(_VARIANCES)


def _rank(name: str) -> int | None:
    return next((rank for rank, each in enumerate(_PATTERNS) if each.fullmatch(key(name))), None)


def names_a_variance(name: str) -> bool:
    return _rank(name) in range(len(_VARIANCES))


def names_a_part_of_variance(name: str) -> bool:
    """Whether the column is in the unit of a realized variance, and of about its size."""
    return names_a_variance(name) or bool(re.fullmatch(_SEMIVARIANCES, key(name)))


def names_an_implied_volatility(name: str) -> bool:
    return bool(re.fullmatch(_IMPLIED, key(name)))


def is_noisy(table: SourceTable, position: int) -> bool:
    """Whether the column is positive and moves far more from row to row than any price."""
    values = table.sample_values(position)
    steps = np.abs(np.diff(np.log(values[values > 0])))
    return bool(len(steps) >= 10 and np.mean(values < 0) < 0.05 and np.median(steps) > 0.12)


def measure_columns(table: SourceTable, positions: list[int]) -> list[MeasureColumn]:
    """Those named like `rv5`, `SPX.rv` or `RV_SPX`, the best first. BV may be a ticker."""
    found = []
    for position in positions:
        name, spellings = table.names[position], []
        if not name.isupper() or len(name) > 4 or not name.isalpha() or is_noisy(table, position):
            spellings.append((name, table.layout.labels[position]))
        if affix := re.fullmatch(r"(.+?)[._ ]([a-z].*)", name[:200]):
            spellings.append((affix[2], affix[1]))
        # These could also be tickers, such as ABC.RV.
        doubtful = [(table.layout.labels[position], name)]
        if affix := re.fullmatch(r"(.+)[._ ](.+)", name[:200]):
            doubtful.append((affix[2], affix[1]))
        if affix := re.fullmatch(r"(.+?)[_ ]([.A-Z].*)", name[:200]):
            doubtful.append((affix[1], affix[2]))
        spellings += [x for x in doubtful if _rank(x[0]) is not None and is_noisy(table, position)]
        for word, label in spellings:
            if (rank := _rank(word)) is not None:
                found.append(MeasureColumn(rank, position, word, label))
                break
    return sorted(found)


def has_more_than_measures(
    table: SourceTable, measures: list[MeasureColumn], others: list[int]
) -> bool:
    """Whether the table may hold prices or returns, and not realized measures alone."""
    if not any(measure.is_variance for measure in measures):
        return True
    unknown = unnamed_series(table, others)
    return any(column_role(table, at)[0] in (*PRICE_ROLES, "value") for at in others) or any(
        table.kinds[at] and not is_noisy(table, at) for at in unknown
    )


def one_measure_each(
    table: SourceTable, positions: list[int], extras: Collection[str]
) -> list[MeasureColumn]:
    """Columns that are named only after their assets hold the measure `rv`."""
    taken = {position for name in extras for position in table.matches(name)}
    own = [at for at in positions if at not in taken and table.names[at]]
    return [MeasureColumn(0, at, "rv", table.names[at]) for at in own] if len(own) > 1 else []


def assets_without_returns(
    table: SourceTable, measures: list[MeasureColumn], extras: Collection[str], wants_measure: bool
) -> dict[str, Positions]:
    labels = [each.label for each in sorted(measures, key=lambda x: x.position) if each.is_variance]
    if not (labels and wants_measure) and not extras:
        message = "Found no column of realized variance."
        if not wants_measure:
            message = "Each proxy needs prices or returns, and this dataset has measures alone."
        remedy = "Name the measure with `proxies: [{type: column, column: NAME}]`."
        remedy += " With a column for each asset, set `assets: all`." * wants_measure
        raise InputError(Problem(message, remedy, table.file))
    is_wide = labels and "" not in labels and (wants_measure or not all(map(table.matches, extras)))
    return {
        label: {} for label in (labels if is_wide or any(table.layout.labels) else [""]) or [""]
    }


def best_measures(
    assets: Collection[str], measures: list[MeasureColumn]
) -> dict[str, MeasureColumn]:
    """A measure without a label belongs to the table's only asset."""
    best: dict[str, MeasureColumn] = {}
    for measure in measures:
        label = next(iter(assets)) if len(assets) == 1 and not measure.label else measure.label
        if measure.is_variance and label in assets:
            best.setdefault(label, measure)
    return best
