"""The `volspec` command. Each command imports its slow modules only when it runs."""

import atexit
import gc
import sys


def main() -> None:
    # Imports and compilation create millions of long-lived objects. Garbage collection would scan
    # them repeatedly, and again at exit. That would take a quarter of a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        from volspec.cli.app import run

        run()
    except KeyboardInterrupt:
        sys.exit(1)
