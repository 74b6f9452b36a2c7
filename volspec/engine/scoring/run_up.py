"""Tells the user where the data begin too late to fill a rule's window."""

from volspec.engine.scoring.forecasters import Forecasters
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import Combination, Strategy


def run_up_notes(forecasters: Forecasters) -> Tables:
    """The strategies of one rule share one note."""
    tables = Tables()
    longest, available = max(forecasters.horizons), forecasters.run_up
    groups: dict[str, list[Strategy | Combination]] = {}
    for strategy in forecasters.evaluation.strategies:
        groups.setdefault(strategy.rule, []).append(strategy)
    groups |= {one.name: [one] for one in forecasters.evaluation.combinations}
    for group in groups.values():
        short = [one for one in group if one.run_up(longest) > available]
        if not short:
            continue
        worst = max(short, key=lambda one: one.run_up(longest))
        least = min(h for h in forecasters.horizons if worst.run_up(h) > available)
        lacking = worst.run_up(longest) - available
        others = f" and {len(short) - 1} more of its rule" if len(short) > 1 else ""
        where = f", from horizon {least} up" if least > min(forecasters.horizons) else ""
        affected = min(lacking, forecasters.origins)
        message = (
            f"The data allow a run-up of {available} origins, too few for {worst.name}{others}"
            f"{where}. At up to the first {affected} scored origins, only the "
            "losses that are complete are used"
        )
        if lacking >= worst.window:
            tie = "the model with the fewest parameters is taken"
            tie = tie if isinstance(worst, Strategy) else "the weights are equal"
            message += f"; where none is, {tie}"
        tables.note("short_run_up", message + ".")
    return tables
