"""A study's answer, as plain data and plain sentences, for terminal, dashboard and report."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from volspec.report import wording
from volspec.report.cautions import dataset_cautions, design_cautions
from volspec.report.findings import (
    RISK_PROXY,
    Finding,
    LiveForecast,
    Outcome,
    Study,
    read_cases,
    read_finding,
    read_live,
    read_study,
)
from volspec.store import Reader

NOTHING_SCORED = "No forecaster could be scored. The notes say why."


@dataclass(frozen=True)
class Verdict:
    """The answer for one dataset, proxy and horizon. It rests on the robust losses."""

    dataset: str
    finding: Finding | None  # None where nothing could be scored
    benchmark: str | None  # the toughest one
    outcome: Outcome
    sentences: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    live: tuple[LiveForecast, ...] = ()  # of the best forecaster, then of the benchmark

    def __str__(self) -> str:
        return " ".join(self.sentences)


@dataclass(frozen=True)
class StudyVerdict:
    """The answer over all datasets, each at its first proxy and shortest tested horizon."""

    study: Study
    datasets: Mapping[str, Verdict]
    benchmark: str | None
    sentences: tuple[str, ...]
    cautions: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join(self.sentences)


def dataset_verdict(
    reader: Reader,
    study: str | Study,
    dataset: str | None = None,
    proxy: str | None = None,
    horizon: int | None = None,
) -> Verdict:
    """What is left out defaults to the first dataset, first proxy and shortest tested horizon."""
    study = read_study(reader, study) if isinstance(study, str) else study
    verdict = _verdict(reader, study, dataset or next(iter(study.datasets)), proxy, horizon)
    if verdict.finding is None:
        return verdict
    general = design_cautions(reader, study, verdict.finding)
    return replace(verdict, cautions=(*general, *verdict.cautions))


def study_verdict(reader: Reader, name: str) -> StudyVerdict:
    study = read_study(reader, name)
    verdicts = {dataset: _verdict(reader, study, dataset) for dataset in study.datasets}
    findings = [verdict.finding for verdict in verdicts.values() if verdict.finding]
    cautions = list(design_cautions(reader, study, findings[0])) if findings else []
    if len(verdicts) == 1:
        (only,) = verdicts.values()
        return StudyVerdict(
            study, verdicts, only.benchmark, only.sentences, (*cautions, *only.cautions)
        )
    toughest = Counter(verdict.benchmark for verdict in verdicts.values() if verdict.benchmark)
    benchmark = max(toughest, key=toughest.__getitem__, default=None)
    for dataset, verdict in verdicts.items():
        own = verdict.cautions if verdict.finding else verdict.sentences
        cautions += [f"{dataset}: {caution}" for caution in own]
    sentences = wording.study_sentences(study, findings, benchmark) if findings else ()
    return StudyVerdict(study, verdicts, benchmark, sentences or (NOTHING_SCORED,), tuple(cautions))


def _verdict(
    reader: Reader, study: Study, dataset: str, proxy: str | None = None, horizon: int | None = None
) -> Verdict:
    cases = read_cases(reader, study, dataset)
    case = next(
        (x for x in cases if proxy in (None, x.proxy) and horizon in (None, x.horizon)), None
    )
    finding = read_finding(reader, study, case) if case else None
    if case is None or finding is None:
        return Verdict(dataset, None, None, "untested", (NOTHING_SCORED,))
    others = [
        read_finding(reader, study, other)
        for other in cases
        if other.horizon == case.horizon
        and other.proxy != case.proxy
        and RISK_PROXY not in (case.proxy, other.proxy)
    ]
    benchmark = finding.toughest(study.benchmarks)
    return Verdict(
        dataset,
        finding,
        benchmark,
        finding.outcome(benchmark),
        wording.dataset_sentences(study, finding),
        tuple(dataset_cautions(reader, study, finding, [x for x in others if x])),
        read_live(reader, study, dataset, [finding.best, *filter(None, [benchmark])]),
    )
