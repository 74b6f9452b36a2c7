"""Finds the unit of a table's returns from all the evidence, and says how sure it is."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from volspec.data.checks import calendar, volatility
from volspec.data.checks.agreement import Agreement
from volspec.data.checks.statistics import is_persistent, trimmed_std
from volspec.data.messages import Ambiguity
from volspec.data.series.asset_rows import INFERENCE_ROWS, AssetRows
from volspec.data.sources import Source
from volspec.data.tables.column_contents import is_factor_file
from volspec.data.tables.column_names import role_of
from volspec.data.tables.column_roles import EXTRA, has_adjusted_returns
from volspec.data.tables.measure_columns import names_a_variance
from volspec.errors import InputError, Problem
from volspec.notes import Note

# Returns are fractions if their standard deviation is below the first limit, and percent if it is
# above the second. Between them, they are fractions if that gives a usual annual volatility.
_FRACTION_STD, _PERCENT_STD = 0.05, 0.2
_USUAL_VOLATILITY = 75
_IMPOSSIBLE_VOLATILITY = 1000
_SAME_SIZE = 5  # the largest ratio of two estimates of one standard deviation
_MATERIAL = 0.02  # a relative change in volatility that is worth a caution


class UnitReading(NamedTuple):
    name: str  # one of RETURN_UNITS
    notes: Sequence[Note] = ()
    is_guess: bool = False


def return_unit(
    assets: list[AssetRows], agreements: list[Agreement], source: Source
) -> UnitReading | None:
    """`assets` are those with returns, and `agreements` what their prices show."""
    if not assets:
        return _without_returns(source)
    assets = [own for own in assets if len(own.first("return"))] or assets
    for own in assets:
        _refuse_levels(own, source)
    votes = Counter(each.is_percent for each in agreements).most_common(1)
    kinds = Counter(each.kind for each in agreements if each.kind).most_common(1)
    by_prices, kind = votes[0][0] if votes else None, kinds[0][0] if kinds else None
    if source.returns is not None:
        return _stated(source.returns, assets[0], by_prices, kind)
    return _inferred(assets, by_prices, kind)


def _unit_name(kind: str, is_percent: bool) -> str:
    return kind + "_percent" * is_percent


def _without_returns(source: Source) -> UnitReading | None:
    if source.returns is None:
        return None
    remedy = "Remove it, or name the column of returns with `columns: {return: NAME}`."
    if source.returns != "log_percent":
        raise InputError(Problem("`returns` has no effect on prices.", remedy, key="returns"))
    message = f"`returns` is not needed: the file holds prices. {remedy}"
    return UnitReading(source.returns, [Note("unused_key", message)])


def _refuse_levels(own: AssetRows, source: Source) -> None:
    first, title = own.first("return"), own.title("return")
    without = "remove `returns` and " * bool(source.returns)
    if len(first) > 50 and not (own.values("return") <= 0).any():
        setting = f"columns: {{close: {own.reference('return')}}}"
        if is_persistent(first) or abs(np.median(first) - 1) > 0.05:
            remedy = f"If it holds prices, {without}set `{setting}`."
        else:
            remedy = "If it holds gross returns, subtract 1 from each."
        raise InputError(own.problem(f"The returns in {title} are all above zero.", remedy))
    if is_persistent(first) and not source.returns:
        message = f"{title} holds levels, not returns: each value is near the one before it."
        remedy = "Set `changes: difference`, as for a yield or a spread."
        raise Ambiguity(own.problem(message, remedy), ["changes: difference"])


def _stated(unit: str, own: AssetRows, by_prices: bool | None, kind: str | None) -> UnitReading:
    stated_kind = unit.removesuffix("_percent")
    if by_prices is None:
        return UnitReading(unit)
    shown = _unit_name(kind or stated_kind, by_prices)
    message = f"`returns` is {unit}, but the prices beside {own.title('return')} show {shown}."
    if by_prices != unit.endswith("_percent"):
        raise InputError(Problem(message, f"Set `returns: {shown}`.", key="returns"))
    return UnitReading(unit, [Note("unit", message, "caution")] * (shown != unit))


def _inferred(assets: list[AssetRows], by_prices: bool | None, kind: str | None) -> UnitReading:
    own = assets[0]
    std = float(np.median([trimmed_std(each.first("return")) for each in assets]))
    dates = np.unique(own.rows["day"].to_numpy().astype("datetime64[D]"))[:INFERENCE_ROWS]
    in_percent = std * calendar.rows_per_year(dates) ** 0.5  # the annual volatility, if so
    kind = kind or _kind_by_name(own)
    units = {is_percent: _unit_name(kind or "log", is_percent) for is_percent in (True, False)}
    shown = ((by_prices, "the prices beside them"), *_other_evidence(own, std, in_percent))
    is_percent, evidence = next((each for each in shown if each[0] is not None), (None, ""))
    if is_percent is None:
        is_percent = _likelier_scale(own, std, in_percent, units)
    unit = units[is_percent]
    where = "" if own.label else f" in {own.title('return')}"
    message = f"The returns{where} were taken as {unit}"
    if not evidence:
        own_size, other = (in_percent * (1 if x else 100) for x in (is_percent, not is_percent))
        message += (
            f", which nothing in the file confirms. That gives a volatility of "
            f"{volatility.percent(own_size)} a year, and {units[not is_percent]} would give "
            f"{volatility.percent(other)}. State the unit with `returns`."
        )
        return UnitReading(unit, [Note("assumption", message)], is_guess=True)
    message += f", judging by {evidence}."
    if kind is None and by_prices is None:
        message += (
            f" If they are simple returns, set `returns: {_unit_name('simple', is_percent)}`."
        )
        if any(_kind_matters(each.values("return"), is_percent) for each in assets):
            return UnitReading(unit, [Note("assumption", message)], is_guess=True)
    return UnitReading(unit, [Note("unit", message)])


def _has_percent_signs(own: AssetRows) -> bool:
    return any("%" in cell for cell in own.table.sample(own.positions["return"]))


def _is_frenchs(own: AssetRows) -> bool:
    return is_factor_file(own.table) or "Missing data" in own.table.layout.preamble


def _has_vendors_fractions(own: AssetRows) -> bool:
    name = own.table.names[own.positions["return"]].lower()
    return has_adjusted_returns(own.table) or role_of(name)[0] == "market"


def _kind_by_name(own: AssetRows) -> str | None:
    name = own.table.names[own.positions["return"]].lower()
    # The name of a column in a wide file is that of its asset, such as CHF or LNG.
    words = "" if own.label else name
    if re.search("(?:^|[ _])(?:log|ln)", words):
        return "log"
    is_simple = _has_percent_signs(own) or _is_frenchs(own) or _has_vendors_fractions(own)
    return "simple" if is_simple or re.search("(?:^|[ _])(?:simple|chg|chan|%)", words) else None


def _other_evidence(
    own: AssetRows, std: float, in_percent: float
) -> Iterator[tuple[bool | None, str]]:
    """Whether the returns are in percent, by each source that can tell, the most reliable first."""
    if _has_percent_signs(own):
        yield True, "their % signs"
    if {"high", "low"} <= set(own.rows):
        rows = own.rows[own.rows["return"].notna()].head(INFERENCE_ROWS)
        rows = rows[(rows["high"] > rows["low"]) & (rows["low"] > 0)]
        if len(rows) >= 20:
            # The mean range of a random walk is 1.6 standard deviations.
            by_range = np.log(rows["high"] / rows["low"]).median() / 1.5
            for is_percent in (False, True):
                if 1 / _SAME_SIZE < std / by_range / (100 if is_percent else 1) < _SAME_SIZE:
                    yield is_percent, "the highs and lows"
    if 100 * in_percent > volatility.HIGHEST and std > _PERCENT_STD:
        if in_percent > _IMPOSSIBLE_VOLATILITY:
            message = (
                f"Even in percent, {own.title('return')} would have a volatility of "
                f"{volatility.percent(in_percent)} a year."
            )
            remedy = "Convert it, if it is in basis points or money. Or set `returns: log_percent`."
            raise Ambiguity(own.problem(message, remedy), ["returns: log_percent"])
        yield True, "their size"
    if _has_vendors_fractions(own) and 100 * in_percent <= volatility.HIGHEST and std < 0.5:
        yield False, "the vendor's layout"
    for role in own.positions:
        if (
            role.startswith(EXTRA)
            and names_a_variance(role.removeprefix(EXTRA))
            and std < _FRACTION_STD
        ):
            by_measure = np.median(np.abs(own.first(role))) ** 0.5 if len(own.first(role)) else 0
            if any(1 / _SAME_SIZE < by_measure / (std * x or 1) < _SAME_SIZE for x in (1, 100)):
                yield False, "the realized variances"


def _likelier_scale(own: AssetRows, std: float, in_percent: float, units: dict[bool, str]) -> bool:
    if std > _PERCENT_STD:
        return True
    if std < _FRACTION_STD or 100 * in_percent < _USUAL_VOLATILITY:
        return False
    message = (
        f"The returns in {own.title('return')} could be percent or fractions, with a volatility of "
        f"{volatility.percent(in_percent)} or {volatility.percent(100 * in_percent)} a year."
    )
    remedy = "Set `returns` to log, log_percent, simple or simple_percent."
    raise Ambiguity(own.problem(message, remedy), [f"returns: {unit}" for unit in units.values()])


def _kind_matters(returns: np.ndarray, is_percent: bool) -> bool:
    """Whether reading the returns as simple ones would change their volatility noticeably."""
    fractions = returns[np.isfinite(returns)] / (100 if is_percent else 1)
    if len(fractions) < 2 or fractions.min() <= -1 or fractions.max() > 1e7 or not fractions.std():
        return False
    return bool(abs(np.log1p(fractions).std() / fractions.std() - 1) > _MATERIAL)
