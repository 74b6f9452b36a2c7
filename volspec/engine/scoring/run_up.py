"""Tells the user where the data begin too late to fill a rule's window."""

from volspec.engine.scoring.forecasters import Forecasters
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import Combination, Strategy


def run_up_notes(field: Forecasters) -> Tables:
    """The strategies of one rule share one note."""
    tables = Tables()
    longest = max(field.horizons)
    groups: dict[str, list[Strategy | Combination]] = {}
    for strategy in field.evaluation.strategies:
        groups.setdefault(strategy.rule, []).append(strategy)
    groups |= {one.name: [one] for one in field.evaluation.combinations}
    for group in groups.values():
        short = [one for one in group if one.run_up(longest) > field.run_up]
        if not short:
            continue
        worst = max(short, key=lambda one: one.run_up(longest))
        least = min(h for h in field.horizons if worst.run_up(h) > field.run_up)
        lacking = worst.run_up(longest) - field.run_up
        others = f" and {len(short) - 1} more of its rule" if len(short) > 1 else ""
        where = f", from horizon {least} up" if least > min(field.horizons) else ""
        message = (
            f"The data allow a run-up of {field.run_up} origins, too few for {worst.name}{others}"
            f"{where}. At up to the first {min(lacking, field.origins)} scored origins, only the "
            "losses that are complete are used"
        )
        if lacking >= worst.window:
            tie = "the model with the fewest parameters is taken"
            tie = tie if isinstance(worst, Strategy) else "the weights are equal"
            message += f"; where none is, {tie}"
        tables.note("short_run_up", message + ".")
    return tables
