"""The progress events and the final result that a run reports to its caller."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Stage = Literal["fitting", "refining", "forecasting", "scoring", "storing"]


@dataclass(frozen=True)
class Advance:
    """`done` of `total` fits (fitting), blocks (refining), model-days (forecasting) or datasets.

    Stages overlap where a study has several datasets. Reused work counts as done.
    """

    stage: Stage
    done: int
    total: int


@dataclass(frozen=True)
class Message:
    """Plain text to show at once: that code is being compiled, or what the run is waiting for."""

    text: str


Progress = Callable[[Advance | Message], None]  # always called on the thread that called `run`


@dataclass(frozen=True)
class Outcome:
    run_id: int
    fits_computed: int
    fits_reused: int


@dataclass(frozen=True)
class Outstanding:
    """The fits (a model on a window) that a plan needs, and how many the store already holds."""

    fits: int
    stored: int

    @property
    def remaining(self) -> int:
        return self.fits - self.stored


class Meter:
    """Counts finished work and reports it to the progress callback."""

    def __init__(self, totals: dict[Stage, int], progress: Progress | None) -> None:
        self._totals, self._done = totals, dict.fromkeys(totals, 0)
        self._progress = progress or (lambda event: None)

    def advance(self, stage: Stage, amount: int) -> None:
        self._done[stage] += amount
        self._progress(Advance(stage, self._done[stage], self._totals[stage]))

    def say(self, text: str) -> None:
        self._progress(Message(text))
