"""Encodings of the standard streams: exports are UTF-8, and text for people never fails."""

import codecs
import errno
import io
import os
import sys


def escape_unprintable() -> None:
    """Show a character that the terminal lacks as its code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def write_export(text: str) -> None:
    """The same bytes on every system. Windows would use its code page, and change line ends."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        if os.name == "nt" and error.errno == errno.EINVAL:  # its word for a closed pipe
            raise BrokenPipeError(errno.EPIPE, error.strerror) from error
        raise


def read_input() -> str:
    """UTF-8, UTF-16 as Windows PowerShell saves it, or else the system's own encoding."""
    if sys.stdin.isatty() or not isinstance(sys.stdin, io.TextIOWrapper):
        return sys.stdin.read()
    data = sys.stdin.buffer.read()
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode(sys.stdin.encoding, errors="surrogateescape")
    return text.replace("\r\n", "\n")
