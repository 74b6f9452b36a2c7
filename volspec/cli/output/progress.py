"""Progress on the error stream: bars in a terminal, and an occasional line in a log."""

import contextlib
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich import progress as bars

from volspec.cli.output.terminal import err, say_unbroken

if TYPE_CHECKING:
    from volspec.engine import Advance, Message, Progress

SECONDS_BETWEEN_LINES = 10.0


def _spinner() -> str:
    """The usual one is made of Braille characters, which old consoles lack."""
    return "line" if err.legacy_windows or err.options.ascii_only else "dots"


def busy(doing: str) -> contextlib.AbstractContextManager[object]:
    return err.status(doing, spinner=_spinner()) if err.is_interactive else contextlib.nullcontext()


@contextlib.contextmanager
def progress_bars() -> Iterator["Progress"]:
    from volspec.engine import Message

    display = bars.Progress(
        bars.SpinnerColumn(_spinner()),
        bars.TextColumn("{task.description:<11}"),
        bars.BarColumn(bar_width=30),
        bars.TextColumn("{task.completed:>11,} of {task.total:,}"),
        bars.TimeElapsedColumn(),
        console=err,
        transient=True,
        refresh_per_second=4,
    )
    tasks: dict[str, bars.TaskID] = {}
    last_line = time.monotonic()

    def show(event: "Advance | Message") -> None:
        nonlocal last_line
        if isinstance(event, Message):
            say_unbroken(event.text, console=err)
        elif err.is_interactive:
            if event.stage not in tasks:
                tasks[event.stage] = display.add_task(event.stage, total=event.total)
            display.update(tasks[event.stage], completed=event.done)
        elif time.monotonic() - last_line >= SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            say_unbroken(f"{event.stage}: {event.done:,} of {event.total:,}", console=err)

    with display if err.is_interactive else contextlib.nullcontext():
        yield show
