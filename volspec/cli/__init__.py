"""The `volspec` command. Each command imports what is heavy only when it runs."""

import atexit
import gc
import sys


def main() -> None:
    # Imports and compiling make millions of objects that stay. Searching them for garbage, again
    # and again and once more at exit, would take a quarter of a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        from volspec.cli.app import run

        run()
    except KeyboardInterrupt:
        sys.exit(1)
