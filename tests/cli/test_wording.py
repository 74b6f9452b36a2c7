"""The verdict claims what the p-values show, and no more."""

from dataclasses import replace

import pytest

from volspec.report.verdict.findings import Case, Finding, LossFinding, Standing, Study
from volspec.report.verdict.wording import average_ranks, dataset_sentences, p_text, study_sentences

STUDY = Study("s", "", ("base",), (1,), (1,), "all", 10_000, 0.1, (), 3, {})


def loss(name, p, order=("good", "base", "poor"), robust=True, kept=2):
    standings = {x: Standing(x, rank, rank, True, rank <= kept) for rank, x in enumerate(order, 1)}
    return LossFinding(name, robust, 500, standings, {} if p is None else {"base": {"spa_c": p}})


def finding(*losses):
    return Finding(Case("d", "parkinson", 1), losses)


@pytest.mark.parametrize(
    ("qlike", "mse2", "outcome", "opening"),
    [
        (0.01, 0.05, "beaten", "base is beaten by more than luck"),
        (0.01, 0.30, "mixed", "The evidence is mixed: base is beaten under qlike, but not"),
        (0.07, 0.30, "not_beaten", "There is only weak evidence"),
        (0.40, 0.30, "not_beaten", "Nothing beats base by more than luck could explain"),
        (None, None, "untested", "base ranks 2 of 3 under qlike; no test was run"),
    ],
)
def test_the_robust_losses_decide_whatever_the_others_say(qlike, mse2, outcome, opening):
    fragile = loss("mae1", 0.0, ("poor", "good", "base"), robust=False)
    found = finding(fragile, loss("qlike", qlike), loss("mse2", mse2))
    first, second = dataset_sentences(STUDY, found)
    assert found.outcome("base") == outcome
    assert first.startswith(opening)
    assert second.startswith("good has the least qlike and mse2, but")
    assert "2 of the 3" in second


def test_a_winner_is_singled_out_only_by_the_confidence_set():
    _, alone = dataset_sentences(STUDY, finding(loss("qlike", 0.0, kept=1)))
    _, unknown = dataset_sentences(STUDY, finding(loss("qlike", 0.0, kept=0)))
    assert alone == "good has the least qlike, and is alone in the 90% confidence set under qlike."
    assert "no confidence set says whether" in unknown


def test_several_datasets_are_counted_loss_by_loss():
    findings = [finding(loss("qlike", p), loss("mse2", 0.5)) for p in (0.01, 0.02, 0.6)]
    first, second = study_sentences(STUDY, findings, "base")
    assert "on 2 of 3 datasets under qlike, and on none of 3 datasets under mse2" in first
    assert second.startswith("good has the best average rank under qlike (1.0 of 3)")


@pytest.mark.parametrize(
    ("p", "draws", "text"),
    [(0, 10_000, "<0.001"), (0, 100, "<0.01"), (0.0502, 10_000, "0.0502"), (0, 300, "<0.004")],
)
def test_a_p_value_is_never_zero_and_never_rounded_to_significance(p, draws, text):
    assert p_text(p, draws) == text


@pytest.mark.parametrize(
    ("rejections", "p", "opening"),
    [
        (0, 0.03, "On no dataset"),
        (9, 0.03, "base seems beaten"),  # scipy.stats.binom.sf(8, 100, 0.05) is 0.063
        (10, 0.03, "base is beaten"),  # and sf(9, ...) is 0.028
        (1, 0.0004, "base is beaten"),
    ],
)
def test_rejections_among_many_datasets_are_weighed_against_luck(rejections, p, opening):
    findings = [finding(loss("qlike", p if n < rejections else 0.5)) for n in range(100)]
    assert study_sentences(STUDY, findings, "base")[0].startswith(opening)


def test_a_forecaster_missing_from_one_dataset_is_last_there():
    findings = [finding(loss("qlike", 0.5)), finding(loss("qlike", 0.5, ("base", "poor")))]
    assert average_ranks(findings) == {"base": 1.5, "good": 2, "poor": 2.5}


def test_a_dataset_without_a_test_is_not_hidden_in_the_count():
    study = replace(STUDY, datasets=dict.fromkeys("abc"))
    first, _ = study_sentences(study, [finding(loss("qlike", p)) for p in (0, 0, None)], "base")
    assert "on both tested datasets" in first
    assert first.endswith("1 of the 3 datasets could not be tested.")
