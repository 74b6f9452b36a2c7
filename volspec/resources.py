"""Where the dashboard, the example specs and their data are.

A checkout keeps them beside the package. The wheel carries the same three folders side by side in
`volspec/bundled/`, so that an example's `../data/...` holds in both. Treat them as read-only.
"""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

DASHBOARD = _ROOT / "dashboard"
SPECS = _ROOT / "specs"
DATA = _ROOT / "data"
