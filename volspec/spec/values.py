"""The kinds of value in a spec. Each reads text or a Python value, and says what it expected."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, GetPydanticSchema, PlainValidator, WithJsonSchema

from volspec import limits
from volspec.errors import InputError, Problem, suggest
from volspec.spec.document import has_open_bracket, keyword_form

T = TypeVar("T")
Reader = Callable[[Any], Any]

_DATE_FORMATS = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d %b %Y", "%d %B %Y", "%b %d, %Y")
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def expected(what: str, value: Any) -> ValueError:
    if isinstance(value, dict | list):
        found = "a mapping" if isinstance(value, dict) else "a list"
    elif value is None:
        found = "nothing"
    else:
        text = " ".join(str(value).split())
        found = f"'{text[:60]}...'" if len(text) > 60 else f"'{text}'"
    return ValueError(f"expected {what}, found {found}.")


def kind(read: Reader, **schema: Any) -> GetPydanticSchema:
    """An annotation that reads a value with `read` and shows editors `schema`."""
    return GetPydanticSchema(
        PlainValidator(read).__get_pydantic_core_schema__,
        WithJsonSchema(schema).__get_pydantic_json_schema__,
    )


def read_text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | date):
        raise expected("text", value)
    if any(unicodedata.category(letter) == "Cs" or letter == "\0" for letter in str(value)):
        raise ValueError("this is not valid Unicode text. Remove the escape code.")
    return str(value).strip()


def read_name(value: Any) -> str:
    name = read_text(value)
    if not name or any(unicodedata.category(letter) == "Cc" for letter in name):
        raise expected("a name on one line", value)
    if len(name) > limits.NAME_LENGTH:
        raise ValueError(f"the name is longer than the limit of {limits.NAME_LENGTH} characters.")
    return name


def read_flag(value: Any) -> bool:
    if str(value).lower() not in _TRUTHS:
        raise expected("true or false", value)
    return _TRUTHS[str(value).lower()]


def read_day(value: Any) -> date:
    text = re.sub(r"[T ]00:00(:00)?$", "", str(value).strip())
    for pattern in ("%Y%m%d",) if re.fullmatch(r"\d{8}", text) else _DATE_FORMATS:
        try:
            return datetime.strptime(text, pattern).date()
        except ValueError:
            continue
    raise expected("a date written year first, such as 2010-01-04", value)


def _decimal(value: Any) -> Decimal | None:
    if not isinstance(value, str | int | float):
        return None
    try:
        number = Decimal(re.sub(r"^([-+]?)\.inf$", r"\1inf", str(value).lower()))
    except (InvalidOperation, ValueError):
        return None
    return None if number.is_nan() else number


def read_whole(value: Any, least: int, most: int) -> int:
    number = _decimal(value)
    if number is not None and number > most:
        raise ValueError(f"{str(value)[:30]} is past the limit of {most:,}.")
    if number is None or number < least or number != int(number):
        raise expected(f"a whole number from {least} to {most:,}", value)
    return int(number)


def read_number(value: Any, what: str, allowed: Callable[[float], bool]) -> float:
    number = _decimal(value)
    if number is None or not allowed(float(number)):
        raise expected(what, value)
    return float(number)


def whole(least: int, most: int) -> GetPydanticSchema:
    return kind(lambda x: read_whole(x, least, most), type="integer", minimum=least, maximum=most)


def number(what: str, allowed: Callable[[float], bool], **bounds: float) -> GetPydanticSchema:
    return kind(lambda value: read_number(value, what, allowed), type="number", **bounds)


def _read_range(value: dict[str, Any], least: int, most: int) -> range:
    parts = {keyword_form(key): each for key, each in value.items()}
    for key in parts.keys() - {"from", "to", "step"}:
        raise ValueError(f"a range has no key '{key}'. {suggest(key, ('from', 'to', 'step'))}")
    if len(parts) < len(value) or not {"from", "to"} <= parts.keys():
        raise ValueError("a range needs one `from` and one `to`, as in {from: 5, to: 80, step: 5}.")
    first, last = (read_whole(parts[key], least, most) for key in ("from", "to"))
    if last < first:
        raise ValueError(f"the range from {first} to {last} is empty. Swap its ends.")
    return range(first, last + 1, read_whole(parts.get("step", 1), 1, most))


def wholes(least: int, most: int) -> GetPydanticSchema:
    """One integer, a range, or a list of either. Duplicates count once."""

    def read(value: Any) -> tuple[int, ...]:
        found: list[int] = []
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict):
                found += _read_range(item, least, most)
            else:
                found.append(read_whole(item, least, most))
            if len(found) > limits.RANGE_LENGTH:
                raise InputError(limits.exceeded("numbers", len(found), limits.RANGE_LENGTH))
        if not found:
            raise ValueError("the list is empty. Add a number, or remove the key.")
        return tuple(dict.fromkeys(found))

    one = {"type": "integer", "minimum": least, "maximum": most}
    span = {
        "type": "object",
        "properties": {"from": one, "to": one, "step": {"type": "integer", "minimum": 1}},
        "required": ["from", "to"],
        "additionalProperties": False,
    }
    return kind(read, anyOf=[one, span, {"type": "array", "items": {"anyOf": [one, span]}}])


def choice(what: str, choices: Iterable[str]) -> GetPydanticSchema:
    """One of some keywords, in any letter case."""
    known = list(choices)

    def read(value: Any) -> str:
        word = read_text(value)
        if keyword_form(word) not in known:
            raise InputError(Problem(f"Unknown {what} '{word}'.", suggest(word, known)))
        return keyword_form(word)

    return kind(read, enum=known)


def checked(check: Callable[[str], object], **schema: Any) -> GetPydanticSchema:
    """Text, kept as written, that `check` accepts. The checks are the registries' own."""

    def read(value: Any) -> str:
        word = read_name(value)
        check(word)
        return word

    return kind(read, type="string", **schema)


def _as_list(value: Any) -> list[Any]:
    """Wrap a single value in a list, and rejoin names like `garch(1,1)` that YAML split."""
    items: list[Any] = []
    for item in value if isinstance(value, list) else [value]:
        if items and has_open_bracket(items[-1]) and isinstance(item, str | int):
            items[-1] += f",{item}"
        else:
            items.append(item)
    return items


def _as_filled_list(value: Any) -> list[Any]:
    if isinstance(value, list) and not value:
        raise ValueError("the list is empty. Add an entry.")
    return _as_list(value)


def _one_or_many(core: Any, handler: Any) -> dict[str, Any]:
    many = handler(core)
    return {"anyOf": [many["items"], many]}


_ONE_OR_MANY = GetPydanticSchema(get_pydantic_json_schema=_one_or_many)
Many = Annotated[tuple[T, ...], BeforeValidator(_as_filled_list), _ONE_OR_MANY]
ManyOrNone = Annotated[tuple[T, ...], BeforeValidator(_as_list), _ONE_OR_MANY]

Text = Annotated[str, kind(read_text, type="string")]
Name = Annotated[str, kind(read_name, type=["string", "number"])]
Flag = Annotated[bool, kind(read_flag, type="boolean")]
Day = Annotated[date, kind(read_day, type="string", format="date")]
Finite = Annotated[float, number("a number", math.isfinite)]
Bound = Annotated[float, number("a number", lambda _: True)]
Share = Annotated[
    float,
    number("a number between 0 and 1", lambda x: 0 < x < 1, exclusiveMinimum=0, exclusiveMaximum=1),
]
