"""What a run remarks on. Code tells notes apart by kind and severity, never by their wording."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, Self

Severity = Literal["info", "caution"]  # a caution stands beside the verdict


class NoteKind(NamedTuple):
    severity: Severity  # unless the note has its own
    description: str


NOTE_KINDS = {
    "assumption": NoteKind("caution", "A file does not say something, and it was assumed."),
    "unit": NoteKind("info", "A unit was inferred, or a stated unit does not fit the returns."),
    "unused_key": NoteKind("info", "A part of the spec has no effect."),
    "dropped_rows": NoteKind("caution", "Rows, days or assets of a file were left out."),
    "duplicates": NoteKind("caution", "Several rows have one date, time stamp or ticker."),
    "suspect_value": NoteKind("caution", "A price or return looks wrong."),
    "stale_data": NoteKind("caution", "The live forecasts rest on unchanged, old or partial data."),
    "implausible": NoteKind("caution", "A whole column conflicts with the other evidence."),
    "calendar": NoteKind("caution", "The dates have gaps, or some sessions are unusual."),
    "missing_value": NoteKind("caution", "A proxy, column or external forecast lacks some days."),
    "failed_fit": NoteKind("caution", "A model could not be fitted on some windows."),
    "short_window": NoteKind("caution", "The estimation window is too short for some models."),
    "boundary_fit": NoteKind("info", "Most of a model's fits ended on a bound."),
    "frequency": NoteKind("info", "A convention for daily data is applied to other rows."),
    "clamped_forecast": NoteKind("caution", "A forecast was held within its limits."),
    "filtered_forecast": NoteKind("info", "The insanity filter replaced a regression's forecast."),
    "fixed_variance": NoteKind(
        "caution", "Returns were simulated without changes in the variance."
    ),
    "collinear_term": NoteKind("caution", "A term of a regression adds nothing to the others."),
    "not_reused": NoteKind("info", "Changes to a user's code cannot be seen, so it runs again."),
    "kept_state": NoteKind("caution", "A user's code may remember days after the origin."),
    "slow": NoteKind("info", "A learner is fitted so often that the run will take long."),
    "excluded": NoteKind("caution", "A forecaster or proxy was left out of a comparison."),
    "dropped_days": NoteKind("caution", "Some days were not scored, for all forecasters alike."),
    "short_run_up": NoteKind("caution", "The data begin too late to fill a rule's window."),
    "same_forecasts": NoteKind("info", "Forecasters repeat each other, and are tested as one."),
    "short_sample": NoteKind("caution", "There are too few days for a ranking or a test."),
    "inference": NoteKind("caution", "With these settings, p-values can be too small."),
    "few_days": NoteKind("caution", "A significant result rests on a few days."),
    "pooling": NoteKind("caution", "The pooled tests leave something out, or rest on one dataset."),
    "limit": NoteKind("caution", "A result was left out because it is past a stated limit."),
    "unclassified": NoteKind("caution", "The note is from release 0.1.0, which had no kinds."),
}


def listed(words: Iterable[object], most: int = 6) -> str:
    items = [str(word) for word in words]
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


class Note(str):
    """A message in plain words, which also has a kind and a severity."""

    kind: str
    severity: Severity

    def __new__(cls, kind: str, message: str, severity: Severity | None = None) -> Self:
        note = super().__new__(cls, message)
        usual = NOTE_KINDS[kind].severity
        note.kind, note.severity = kind, severity or usual
        return note

    def __reduce__(self) -> tuple[type, tuple[str, str, Severity]]:
        return Note, (self.kind, str(self), self.severity)

    def after(self, prefix: str) -> "Note":
        return Note(self.kind, prefix + self, self.severity)

    def row(self) -> dict[str, str]:
        return {"message": str(self), "kind": self.kind, "severity": self.severity}
