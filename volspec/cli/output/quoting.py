"""Command lines that can be pasted into the user's shell."""

import os
import re
import shlex
from collections.abc import Sequence
from typing import Literal

Shell = Literal["posix", "cmd", "powershell"]


def current_shell() -> Shell:
    if os.name != "nt" or "MSYSTEM" in os.environ:  # Git Bash sets it
        return "posix"
    # Only a guess: PowerShell inherits PROMPT if cmd.exe started it.
    return "cmd" if "PROMPT" in os.environ else "powershell"


def command_line(words: Sequence[str], shell: Shell) -> str:
    if shell == "posix":
        return " ".join(map(_for_posix, words))
    line = " ".join(_for_windows(word, shell) for word in words)
    # PowerShell would only print a quoted program name.
    return f"& {line}" if shell == "powershell" and line[0] in "\"'" else line


def _for_posix(word: str) -> str:
    """Prefer double quotes, so that single quotes in SQL stay readable."""
    return f'"{word}"' if "'" in word and not re.search(r'["$`\\!]', word) else shlex.quote(word)


def _for_windows(word: str, shell: Shell) -> str:
    """Prefer double quotes, which both shells read, so that a wrong guess seldom matters."""
    if re.fullmatch(r"[\w.:/\\-]+", word):
        return word
    if shell == "powershell" and re.search('[$`"\u201c-\u201e]', word):
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
    # Backslashes are doubled only before a quote. cmd.exe expands %NAME% even inside quotes.
    parts = word.split("%") if shell == "cmd" else [word]
    escaped = (re.sub(r'(\\+)(?="|$)', r"\1\1", part).replace('"', '""') for part in parts)
    return "^%".join(f'"{part}"' if part or not word else "" for part in escaped)
