"""The one error handler, and Ctrl-C.

Exit status 2 is a fault in the spec or the data, and 1 is any other failure.
"""

import contextlib
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from typing import Any, NoReturn

import typer
from typer.core import TyperGroup

from volspec.cli.output.terminal import err, say_unbroken
from volspec.errors import InputError, VolspecError

MOST_PROBLEMS_SHOWN = 100
SECONDS_TO_TIDY_UP = 0.8


class Commands(TyperGroup):
    """Takes `--debug` anywhere on the line, and turns every failure into a message."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.meta["debug"] = "--debug" in args[:end]
        return super().parse_args(ctx, [a for a in args[:end] if a != "--debug"] + args[end:])

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            say_unbroken("Interrupted.", console=err)
            raise typer.Exit(1) from None
        except (typer.Exit, typer.Abort, BrokenPipeError):
            raise
        except Exception as error:
            if hasattr(error, "exit_code"):  # a usage error, which Typer explains itself
                raise
            if ctx.meta["debug"]:
                traceback.print_exc()
            raise typer.Exit(_explain(error)) from None


def _explain(error: Exception) -> int:
    if isinstance(error, InputError):
        for problem in error.problems[:MOST_PROBLEMS_SHOWN]:
            say_unbroken(problem, console=err)
        count = len(error.problems)
        shown = f" The first {MOST_PROBLEMS_SHOWN} are shown." * (count > MOST_PROBLEMS_SHOWN)
        say_unbroken(f"Found {count:,} problem{'s' * (count > 1)}.{shown}", "bold red", err)
        return 2
    if isinstance(error, VolspecError | OSError):
        text = str(error)
    elif isinstance(error, MemoryError):
        text = "Out of memory. Use fewer --jobs, or a smaller study."
    else:
        text = (
            f"This is a bug in volspec: {type(error).__name__}: {error}\n"
            "Repeat the command with --debug for a traceback to report."
        )
    say_unbroken(f"Error: {text}", "red", err)
    return 1


@contextlib.contextmanager
def prompt_interrupt(farewell: str) -> Iterator[None]:
    """Make Ctrl-C end the process within a second, even where a library swallows or delays it.

    Leaving without cleaning up is safe, as the store survives `kill -9`.
    """
    interrupted, leaving = threading.Event(), threading.Lock()

    def leave() -> NoReturn:
        leaving.acquire()
        with contextlib.suppress(OSError, ValueError):
            show_cursor = "\x1b[?25h\n" if err.is_terminal and not err.legacy_windows else ""
            os.write(2, f"{show_cursor}{farewell}\n".encode())
            sys.stdout.flush()
        os._exit(1)

    def interrupt(*_: object) -> None:
        if not interrupted.is_set():
            interrupted.set()
            sys.unraisablehook = lambda _: None  # the exception may be raised in a destructor
            threading.Timer(SECONDS_TO_TIDY_UP, leave).start()
            raise KeyboardInterrupt

    names = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is Ctrl-Break on Windows
    signals = [getattr(signal, name) for name in names if hasattr(signal, name)]
    previous = [signal.signal(number, interrupt) for number in signals]
    try:
        yield
    finally:
        if interrupted.is_set():
            leave()
        for number, handler in zip(signals, previous, strict=True):
            signal.signal(number, handler)
