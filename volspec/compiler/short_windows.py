"""Warns of an estimation window that can be fitted, but is too short for sound forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from volspec.compiler.plan import Plan
from volspec.data import Dataset
from volspec.evaluation.inference import INFERENCE_TYPES
from volspec.notes import Note

_MODELS_NAMED = 3
_FEWEST_SCORED = 50  # a remedy that leaves fewer would trade this caution for a worse one

Entries = Mapping[str, Sequence[Dataset]]  # those of one entry share its `evaluate_from`


def with_window_notes(plan: Plan, entries: Entries) -> Plan:
    """One note for the study where it is the same for all datasets, or else one for each."""
    advised = {model.name: model.advised_observations for model in plan.models}
    needed, window = max(advised.values(), default=0), plan.estimation.window
    notes: dict[Dataset, Note] = {}
    if plan.estimation.scheme == "rolling":
        if window and window < needed:
            remedy = _longer_window(plan, entries, needed)
            note = _note(plan, "A window", window, plan.frequency.noun, advised, remedy)
            notes = dict.fromkeys(plan.datasets, note)
    else:
        what = "The window" if plan.estimation.scheme == "fixed" else "The first window"
        for datasets in entries.values():
            if short := [x for x in datasets if x.first_scored < needed]:
                day = _later_start(plan, datasets, needed)
                remedy = None if day is None else f"Set `evaluate_from: {day}`."
                for x in short:
                    notes[x] = _note(plan, what, x.first_scored, x.frequency.noun, advised, remedy)
    if len(notes) == len(plan.datasets) and len(shared := set(notes.values())) == 1:
        return replace(plan, notes=(*plan.notes, *shared))
    noted = (replace(x, notes=(*x.notes, notes[x])) if x in notes else x for x in plan.datasets)
    return replace(plan, datasets=tuple(noted))


def _note(
    plan: Plan, what: str, length: int, noun: str, advised: Mapping[str, int], remedy: str | None
) -> Note:
    short = sorted((name for name in advised if advised[name] > length), key=lambda x: -advised[x])
    named = ", ".join(short[:_MODELS_NAMED])
    if len(short) > _MODELS_NAMED:
        named += f" and {len(short) - _MODELS_NAMED:,} more"
    if remedy is None:
        remedy = "The data are too short for that: use a longer history"
        if len(short) < len(advised):
            remedy += f", or leave out {'those models' if len(short) > 1 else 'that model'}"
        elif all(dataset.has_returns for dataset in plan.datasets):
            remedy += ", or moving averages such as ewma instead"
        remedy += "."
    message = (
        f"{what} of {length:,} {noun}s is too short for {named}: estimation error makes the "
        f"forecasts worse. {advised[short[0]]:,} {noun}s would do. {remedy}"
    )
    return Note("short_window", message)


def _longer_window(plan: Plan, entries: Entries, needed: int) -> str | None:
    """None if some dataset cannot hold the window."""
    moves = []
    for name, datasets in entries.items():
        if any(dataset.first_scored < needed for dataset in datasets):
            if (day := _later_start(plan, datasets, needed + plan.run_up)) is None:
                day = _later_start(plan, datasets, needed)  # a short run-up only causes a note
            if day is None:
                return None
            moves.append(f"`evaluate_from: {day}`" + f" for '{name}'" * (len(entries) > 1))
    return f"Set {' and '.join([f'`window: {needed}`', *moves])}."


def _later_start(plan: Plan, datasets: Sequence[Dataset], needed: int) -> np.datetime64 | None:
    """The first day with `needed` rows before it in each dataset, if that leaves enough to test."""
    if any(len(dataset.dates) <= needed for dataset in datasets):
        return None
    day: np.datetime64 = max(dataset.dates[needed] for dataset in datasets)
    tests, block_length = plan.evaluation.tests, plan.evaluation.bootstrap.block_length
    tested = max(tests.horizons, default=1)
    fewest = max(_FEWEST_SCORED, INFERENCE_TYPES[tests.inference].fewest_days(tested, block_length))
    fewest += plan.forecasting.horizons[-1] - 1
    leaves_enough = all(np.count_nonzero(dataset.dates >= day) >= fewest for dataset in datasets)
    keeps_periods = all(np.datetime64(period.last) >= day for period in tests.periods)
    return day if leaves_enough and keeps_periods else None
