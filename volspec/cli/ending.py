"""What `execute` prints when a study is done: the evidence, then the verdict."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from volspec.cli import evidence
from volspec.cli.terminal import bullets, command, heading, out, say, say_unbroken
from volspec.report.verdict import StudyVerdict, study_verdict
from volspec.report.wording import counted
from volspec.store import Reader, read
from volspec.store.sql import literal

DATASETS_IN_FULL = 2
MOST_CAUTIONS = 6
MOST_NOTES = 4
# Nearly every study has these notes, and they do not bear on its verdict.
_ROUTINE = re.compile("repeats the forecasts of|dropped from the log regression")


def show_ending(store: Path, name: str, work: str) -> None:
    # Printing waits until the store is closed: a paused pager must not block other runs.
    with out.capture() as captured, read(store) as reader:
        answer = study_verdict(reader, name)
        study = answer.study
        heading(f"{name}: {study.description}" if study.description else name)
        say(f"{counted(study.n_forecasters, 'forecaster')}; {work}.")
        if len(study.datasets) <= DATASETS_IN_FULL:
            for verdict in answer.datasets.values():
                evidence.show_dataset(reader, study, verdict)
        else:
            evidence.show_datasets(reader, answer)
        unshown = _show_notes(reader, answer)
        heading("Verdict")
        for sentence in answer.sentences:
            say(sentence)
        _show_next(store, name, unshown)
    out.file.write(captured.get())


def _show_notes(reader: Reader, answer: StudyVerdict) -> int:
    """Print the cautions and the first general notes, and count the notes that are left."""
    notes = reader.rows(
        """SELECT n.dataset, n.model, n.message FROM notes n
        LEFT JOIN datasets d USING (study, dataset) WHERE study = ?
        ORDER BY n.model IS NOT NULL, d.position NULLS FIRST, n.message""",
        [answer.study.name],
    ).rows
    live = (x.model for verdict in answer.datasets.values() for x in verdict.live)
    named = {
        None,
        *answer.study.benchmarks,
        *(live if len(answer.datasets) <= DATASETS_IN_FULL else ()),
    }
    relevant = (note for note in notes if note[1] in named and not _ROUTINE.search(note[2]))
    chosen = list(islice(relevant, MOST_NOTES))
    several = len(answer.datasets) > 1
    lines = _first(answer.cautions, MOST_CAUTIONS) + [
        ": ".join(filter(None, (dataset if several else None, model, message)))
        for dataset, model, message in chosen
    ]
    if lines:
        heading("Before you rely on it")
        bullets(lines)
    return len(notes) - len(chosen)


def _first(cautions: Sequence[str], most: int) -> list[str]:
    if len(cautions) <= most:
        return list(cautions)
    return [*cautions[: most - 1], f"The dashboard has {len(cautions) - most + 1} more cautions."]


def _show_next(store: Path, study: str, notes: int) -> None:
    heading("Next")
    say_unbroken(f"  {command('dashboard', store=store)}")
    if notes:
        query = f"FROM notes WHERE study = {literal(study)}"
        say_unbroken(f"  {command('sql', query, store=store)}  # {counted(notes, 'more note')}")
