"""This installation: where the dashboard, the example specs and their data are.

A checkout keeps them beside the package. The wheel carries the same three folders side by side in
`volspec/bundled/`, so that an example's `../data/...` holds in both. Treat them as read-only.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent

DASHBOARD = _ROOT / "dashboard"
SPECS = _ROOT / "specs"
DATA = _ROOT / "data"


def install_command(requirement: str) -> str:
    """Names the library and not `volspec[extra]`, because volspec is not on PyPI."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    if find_spec("pip"):
        return f'{python} -m pip install "{requirement}"'
    return f'uv pip install --python {python} "{requirement}"'  # uv's environments have no pip
