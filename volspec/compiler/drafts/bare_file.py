"""The study that `forecast` assumes for a data file without a spec."""

from pathlib import Path
from typing import Any

import yaml

from volspec.compiler.drafts.initial_spec import FURTHER_MODERN, draft
from volspec.errors import InputError, Problem

_SPEC_SUFFIXES = (".yaml", ".yml")


def is_spec(path: Path) -> bool:
    return path.suffix.lower() in _SPEC_SUFFIXES


def spec_for(path: Path) -> dict[str, Any]:
    """That of `init`, but with the assets that are too young to be scored with the others."""
    made = draft([path], Path())
    if made.doubt is not None:
        remedy = "Write one with `volspec init`, choose there, and forecast from the spec."
        raise InputError(
            *made.doubt.problems, Problem("This file needs a spec.", remedy, str(path))
        )
    spec: dict[str, Any] = yaml.safe_load(made.text)
    (entry,) = spec["datasets"].values()
    if made.leaves_out:
        del entry["evaluate_from"]
        # The further modern models would need more days than a young asset may have.
        spec["models"] = [x for x in spec["models"] if x["family"][0] not in FURTHER_MODERN]
        entry["assets"], spec["estimation"] = "all", "expanding"
    return spec
