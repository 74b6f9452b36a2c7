"""The manual's reference of views is the declared one. Run this file to bring it up to date."""

import textwrap
from pathlib import Path

from volspec.store import VIEWS

PAGE = Path(__file__).parents[2] / "docs" / "store.md"


def page_with_current_views():
    lines = [PAGE.read_text(encoding="utf-8").partition("\n### ")[0].rstrip()]
    for view in VIEWS.values():
        lines += ["", f"### `{view.name}`", "", textwrap.fill(view.comment, 100), ""]
        lines += ["| Column | Type | Meaning |", "|---|---|---|"]
        lines += [f"| `{c.name}` | {c.type} | {c.comment} |" for c in view.columns]
    return "\n".join(lines) + "\n"


def test_the_manual_lists_every_view_and_column():
    assert PAGE.read_text(encoding="utf-8") == page_with_current_views(), f"run python {__file__}"


if __name__ == "__main__":
    PAGE.write_text(page_with_current_views(), encoding="utf-8")
