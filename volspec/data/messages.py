"""The wording that the readers' notes and errors share."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from volspec.errors import InputError, Problem
from volspec.notes import Note, Severity

_SHOWN = 5


class Ambiguity(InputError):
    """A file can be read in several ways. Each of `settings` is spec text that chooses one."""

    def __init__(self, problem: Problem, settings: Sequence[str] = ()) -> None:
        super().__init__(problem)
        self.settings = tuple(settings)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(items: Iterable[Any], count: int, shown: int = _SHOWN) -> str:
    """The first few of `count` items."""
    first = [str(item) for item in islice(items, shown)]
    more = f" and {count - len(first):,} more" if count > len(first) else ""
    return ", ".join(first) + more


def tally(
    kind: str,
    items: Any,
    noun: str,
    remark: str,
    severity: Severity | None = None,
    remedy: str = "",
) -> list[Note]:
    """A note such as '2 days with no price: 2020-01-01, 2020-12-25.' No items give no note."""
    if not len(items):
        return []
    message = f"{plural(len(items), noun)} {remark}: {some(items, len(items))}. {remedy}"
    return [Note(kind, message.rstrip(), severity)]


def quoted(cell: object) -> str:
    """A cell as a message shows it: short, and free of control characters."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:40] + "...")


def over_limit(what: str, limit: int, remedy: str, file: str | None) -> InputError:
    return InputError(Problem(f"Over the limit of {limit:,} {what}.", remedy, file))


class SkippedLines:
    """Counts the rows left out of a stream, by reason, and remembers the first few of each."""

    def __init__(self) -> None:
        self._reasons: dict[tuple[str, Severity], tuple[int, list[int]]] = {}

    def add(self, reason: str, lines: Any, severity: Severity = "caution") -> None:
        if len(lines):
            count, first = self._reasons.get((reason, severity), (0, []))
            self._reasons[reason, severity] = (
                count + len(lines),
                [*first, *lines[:_SHOWN]][:_SHOWN],
            )

    def notes(self) -> list[Note]:
        return [
            Note(
                "dropped_rows",
                f"Left out {plural(count, 'row')} {reason} "
                f"({'line' if count == 1 else 'lines'} {some(first, count)}).",
                severity,
            )
            for (reason, severity), (count, first) in self._reasons.items()
        ]
