"""The faults found so far, so that a user learns of all of them at once."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

from volspec.errors import InputError, Problem
from volspec.spec.section import Section


class Faults:
    def __init__(self, file: str | None, problems: Iterable[Problem]) -> None:
        self.file = file
        self.problems = list(problems)

    def add(self, message: str, remedy: str, line: int | None) -> None:
        self.problems.append(Problem(message, remedy, self.file, line))

    @contextlib.contextmanager
    def at(
        self, line: int | None, quiet: bool = False, entry: Section | None = None
    ) -> Iterator[None]:
        """Catch an InputError, and assign `line` to each of its problems that names no file.

        With `quiet` those problems are dropped, because an earlier fault probably caused them. A
        problem about a key of `entry` gets the line of that key.
        """
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                if problem.file is not None:
                    self.problems.append(problem)
                elif not quiet:
                    key = problem.key
                    own = entry.line(key) if entry and key and key in entry.given() else line
                    self.problems.append(replace(problem, file=self.file, line=own))

    def raise_any(self) -> None:
        """The spec's own faults come first, in the order of its lines."""
        unique = dict.fromkeys(self.problems)
        own = sorted((p for p in unique if p.file == self.file), key=lambda p: p.line or 0)
        if unique:
            raise InputError(*own, *(p for p in unique if p.file != self.file))
