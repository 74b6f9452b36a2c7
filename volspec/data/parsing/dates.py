"""Parses calendar dates in their many formats, one cell at a time."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from itertools import pairwise

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
FIRST_YEAR, LAST_YEAR = 1700, 2250

# The first letters of the months in English, German, French, Spanish, Italian, Portuguese, Dutch
# and the Nordic languages.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maer|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic|des",
)
_MONTH = re.compile("|".join(f"({starts})" for starts in _MONTHS))
_FILLER = re.compile(
    r"(?<![a-z])(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|de|at"
    r"|mo|di|mi|do|fr|sa|so|[a-z]+tag|mittwoch)(?![a-z])|(?<=[0-9])(?:st|nd|rd|th|er)\b"
)
_ISO = re.compile(r"([0-9]{4})-?([0-9]{2})-?([0-9]{2})")
_NUMERIC = re.compile(r"[0-9]{1,4}([-/._ ]) ?[0-9]{1,2}\1 ?[0-9]{1,4}\.?")

Fields = tuple[int, int, int]  # year, month, day


def plain(text: str) -> str:
    """Lower case without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=1 << 16)
def readings(text: str) -> dict[str, Fields]:
    """Year, month and day for each order that the text allows. Empty if it is not a date."""
    if match := _ISO.fullmatch(text):
        return dict.fromkeys(ORDERS, (int(match[1]), int(match[2]), int(match[3])))
    if len(text) > 50:
        return {}
    text = re.sub("[年月년월]", "-", text).rstrip("日일")
    text = _FILLER.sub("", plain(text)).strip(' ,="').lstrip("., ")
    parts = re.findall("[0-9]+|[a-z]+", text)
    if len(parts) != 3 or not (_NUMERIC.fullmatch(text) or _has_month_name(text)):
        return {}
    found = {}
    for order in ORDERS:
        year, month, day = (parts[order.index(field)] for field in "ymd")
        if year.isdigit() and day.isdigit() and len(year) in (2, 4) and len(day) <= 2:
            number = month_number(month)
            if number is not None:
                found[order] = (full_year(year), number, int(day))
    if len(found) == 1:
        return dict.fromkeys(ORDERS, *found.values())
    return found


def month_number(text: str) -> int | None:
    """The number in a month's name, which must be `plain`, or in one or two digits."""
    if named := _MONTH.match(text):
        return named.lastindex
    return int(text) if re.fullmatch("[0-9]{1,2}", text) else None


def _has_month_name(text: str) -> bool:
    return re.fullmatch(r"[-/.,' 0-9]*[a-z]{3,10}[-/.,' 0-9]+", text) is not None


def full_year(digits: str) -> int:
    """A two-digit year gets the latest century that does not put it after next year."""
    if len(digits) == 4:
        return int(digits)
    year = 2000 + int(digits)
    return year if year <= date.today().year + 1 else year - 100


def day_number(text: str, order: str) -> int | None:
    """Days since 1970, or None if the text is not a valid date in that order."""
    fields = readings(text).get(order)
    if fields is None or not FIRST_YEAR <= fields[0] <= LAST_YEAR:
        return None
    try:
        return (date(*fields) - date(1970, 1, 1)).days
    except ValueError:
        return None


def likely_orders(texts: list[str]) -> list[str]:
    """The orders that parse the most of these distinct dates.

    Where several orders give the same dates, only the first is kept.
    """
    days = {order: tuple(day_number(text, order) for text in texts) for order in ORDERS}
    fewest = min(numbers.count(None) for numbers in days.values())
    distinct = {numbers: order for order, numbers in reversed(days.items())}
    orders = [order for order in ORDERS if order in distinct.values()]
    orders = [order for order in orders if days[order].count(None) == fewest]
    if "dmy" in orders and "mdy" in orders and all("." in text for text in texts):
        orders.remove("mdy")  # nobody writes the month first with dots
    if len(orders) > 1 and "ymd" in orders:
        # With two-digit years, reading the day as the year scatters the dates over decades.
        spans = {order: _span(days[order]) for order in orders}
        others = [order for order in orders if order != "ymd"]
        return ["ymd"] if spans["ymd"] < min(spans[order] for order in others) else others
    return orders


def _span(days: tuple[int | None, ...]) -> int:
    known = [day for day in days if day is not None] or [0]
    return sum(abs(later - earlier) for earlier, later in pairwise(known))
