"""The `volspec` command. Each command imports what is heavy only when it runs."""

import sys


def main() -> None:
    try:
        from volspec.cli.app import run

        run()
    except KeyboardInterrupt:
        sys.exit(1)
