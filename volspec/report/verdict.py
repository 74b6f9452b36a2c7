"""A study's answer, as plain data and plain sentences, for terminal, dashboard and report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from volspec.report import wording
from volspec.report.cautions import dataset_cautions, design_cautions, read_soundness
from volspec.report.findings import (
    RISK_PROXY,
    Case,
    Finding,
    LiveForecast,
    Outcome,
    Study,
    cases_by_dataset,
    read_findings,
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
    dataset = dataset or next(iter(study.datasets))
    verdict = _verdicts(reader, study, [dataset], proxy, horizon)[dataset]
    if verdict.finding is None:
        return verdict
    general = design_cautions(reader, study, verdict.finding)
    return replace(verdict, cautions=(*general, *verdict.cautions))


def study_verdict(reader: Reader, name: str) -> StudyVerdict:
    study = read_study(reader, name)
    verdicts = _verdicts(reader, study, list(study.datasets))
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


def _verdicts(
    reader: Reader,
    study: Study,
    datasets: Sequence[str],
    proxy: str | None = None,
    horizon: int | None = None,
) -> dict[str, Verdict]:
    ranked = cases_by_dataset(reader, study, datasets)
    cases = {name: _cases_weighed(own, proxy, horizon) for name, own in ranked.items()}
    findings = read_findings(reader, study, [case for own in cases.values() for case in own])
    scored = {name: [findings[case] for case in own] for name, own in cases.items() if own}
    benchmarks = {name: own[0].toughest(study.benchmarks) for name, own in scored.items()}
    leaders = {x: [own[0].best, *filter(None, [benchmarks[x]])] for x, own in scored.items()}
    live, soundness = read_live(reader, study, leaders), read_soundness(reader, study, datasets)
    verdicts = {name: Verdict(name, None, None, "untested", (NOTHING_SCORED,)) for name in datasets}
    for name, (finding, *others) in scored.items():
        verdicts[name] = Verdict(
            name,
            finding,
            benchmarks[name],
            finding.outcome(benchmarks[name]),
            wording.dataset_sentences(study, finding),
            tuple(dataset_cautions(soundness, study, finding, others)),
            live[name],
        )
    return verdicts


def _cases_weighed(cases: Sequence[Case], proxy: str | None, horizon: int | None) -> list[Case]:
    """The verdict's own case, then those that differ from it only in the variance proxy."""
    own = next(
        (x for x in cases if proxy in (None, x.proxy) and horizon in (None, x.horizon)), None
    )
    if own is None:
        return []
    others = (x for x in cases if x.horizon == own.horizon and x.proxy != own.proxy)
    return [own, *(x for x in others if RISK_PROXY not in (own.proxy, x.proxy))]
