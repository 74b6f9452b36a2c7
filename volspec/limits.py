"""Stated limits, far above real use. Past one comes a quick refusal that names it."""

from volspec.errors import Problem

SPEC_BYTES = 1_000_000
SPEC_DEPTH = 20
SPEC_ALIASES = 1_000
SPEC_VALUES = 200_000  # after aliases are expanded
NAME_LENGTH = 200
RANGE_LENGTH = 10_000
MODELS = 20_000
STRATEGIES = 2_000
HORIZON = 1_000
REPLICATIONS = 1_000_000
RISK_LEVELS = 20
JOBS = 1_024


def exceeded(
    what: str, found: int, limit: int, file: str | None = None, line: int | None = None
) -> Problem:
    """The refusal for `found` of `what` (a plural noun) where at most `limit` are allowed."""
    message = f"Too many {what}: {found:,}, and the limit is {limit:,}."
    return Problem(message, "Use fewer, or split the study.", file, line)
