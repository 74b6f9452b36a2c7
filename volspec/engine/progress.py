"""What a run tells its caller, while it goes and when it ends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Stage = Literal["fitting", "forecasting", "scoring", "storing"]


@dataclass(frozen=True)
class Advance:
    """`done` of `total` fits (fitting), model-days (forecasting) or datasets (the others).

    Stages overlap where a study has several datasets. Reused work counts as done.
    """

    stage: Stage
    done: int
    total: int


@dataclass(frozen=True)
class Message:
    """Plain text to show at once: that code is being compiled, or for whom the run waits."""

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
