"""The errors that reach a user. Anything else that escapes is a bug."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NoReturn


@dataclass(frozen=True)
class Problem:
    """One fault in a spec or a data file: what is wrong, where, and what to do about it."""

    message: str
    remedy: str = ""
    file: str | None = None
    line: int | None = None
    key: str | None = None  # the key of the spec that is at fault, for finding its line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        text = f"{self.message} {self.remedy}".strip()
        return f"{place}: {text}" if place else text


class VolspecError(Exception):
    """A failure explained in words. The command line exits with status 1."""


class InputError(VolspecError, ValueError):
    """Faults in the spec or the data. The command line exits with status 2."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


def refuse(message: str, remedy: str) -> NoReturn:
    raise InputError(Problem(message, remedy))


def suggest(word: str, choices: Iterable[str], otherwise: str | None = None) -> str:
    """A remedy for an unknown word: the nearest choice, or else `otherwise` or all choices."""
    known = list(choices)
    by_lower_case = {choice.lower(): choice for choice in reversed(known)}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return otherwise or f"Choose from: {', '.join(known)}."
