"""Faulty specs: each fault once, at its line, with a remedy, and all of them together."""

import copy

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import volspec
from volspec import resources

GARCH = "models: [garch]\n"


def test_faults_of_every_kind_come_together_in_the_order_of_the_file(refused):
    problems = refused(
        """
        study: s
        descripton: typo
        datasets:
          lost: {path: lost.csv, evaluate_form: 2010-01-04}
        models:
          - family: [garch, garhc]
            distribution:
              - t
              - gausian
          - preset: hansen_lund
          - {family: arch, p: 2}
        losses: [qlik]
        study: again
        """,
        head="",
    )
    expected = [
        (2, "Did you mean 'description'?"),
        (4, "Did you mean 'evaluate_from'?"),
        (4, "lost.csv"),
        (6, "Did you mean 'garch'?"),
        (9, "'gausian'"),
        (10, "Did you mean 'hansen_lunde'?"),
        (11, "write q"),
        (12, "Did you mean 'qlike'?"),
        (13, "given twice"),
    ]
    assert [line for line, _ in problems] == [line for line, _ in expected]
    for (line, text), (_, says) in zip(problems, expected, strict=True):
        assert f"spec.yaml:{line}: " in text
        assert says in text


def test_a_faulty_proxy_is_not_reported_again_as_a_measure(refused):
    ((line, _),) = refused(
        """
        models: [{family: har, measure: range}]
        proxies: [{type: parkinson, name: range, knots: 5}]
        """
    )
    assert line == 5


@pytest.mark.parametrize("setting", ["returns: log", "sheet: one", "evaluate_from: 2030-01-01"])
def test_a_key_that_does_not_suit_the_data_is_reported_at_its_own_line(refused, setting):
    head = f"study: s\ndatasets:\n  ibm:\n    path: '{resources.DATA / 'ibm.csv'}'\n"
    ((_, text),) = refused(GARCH, head=f"{head}    {setting}\n")
    assert f"spec.yaml:5: `{setting.partition(':')[0]}`" in text


@pytest.mark.parametrize(
    ("text", "line", "says"),
    [
        ("", 1, "`models` is missing"),
        ("models: []", 4, "the list is empty"),
        ("models: [{p: 1}]", 4, "needs a `family` or a `preset`"),
        ("models: [hansen_lunde]", 4, "Write `preset: hansen_lunde`"),
        ("models: [{family: garch, p: true}]", 4, "expected a whole number"),
        ("models: [{family: garch, p: 1.5}]", 4, "expected a whole number"),
        ("models: [{family: garch, P: 1, p: 2}]", 4, "given twice"),
        ("models: [{family: garch, p:2}]", 4, "space after the colon"),
        ("models: [{family: sma, windw: 5}]", 4, "Did you mean 'window'?"),
        ("models: [{family: har, measure: rv}]", 4, "not one of the proxies"),
        ("models: [{family: external, name: x}]", 4, "need a `name` and a `path`"),
        (GARCH + "refit_every: 5", 5, "belongs under 'estimation'"),
        (GARCH + "estimation: rolling", 5, "needs a `window`"),
        (GARCH + "estimation: {scheme: roling, window: 300}", 5, "Did you mean 'rolling'?"),
        (GARCH + "estimation: {scheme: rolling, window: 20}", 5, "too short for garch(1,1)"),
        (GARCH + "estimation: {scheme: rolling, window: 900}", 3, "the window needs 900"),
        (GARCH + "horizons: [0]", 5, "from 1 to 1,000"),
        (GARCH + "horizons: {from: 9, to: 2}", 5, "is empty"),
        (GARCH + "horizons: {from: 1, to: 5, stpe: 2}", 5, "Did you mean 'step'?"),
        (GARCH + "horizons: 900", 5, "too few for a horizon of 900"),
        (GARCH + "tests: {horizons: 5}", 5, "not among those that the study scores"),
        (GARCH + "tests:\n  benchmarks:\n  - garch\n  - gjr", 8, "not among the study's"),
        (GARCH + "proxies: [parkinson, {type: parkinson, scale: true}]", 5, "is taken"),
        (GARCH + "proxies: [sample_variance]", 5, "at least 2 days"),
        (GARCH + "losses: [quantile]", 5, "Add `risk:"),
        (GARCH + "risk: {levels: [0.99]}", 5, "0.01 for the 99%"),
        (GARCH + "bootstrap: {block_length: 0.5}", 5, "auto or a number"),
        (GARCH + "bootstrap: {block_length: nan}", 5, "auto or a number"),
        # Options that could have no effect
        ("models: [{family: garch, decay: 0.9}]", 4, "`decay` has no effect on garch"),
        ("models: [{family: garch, path: a.csv}]", 4, "`path` has no effect on garch"),
        ("models: [{preset: wennstrom, p: 2}]", 4, "`p` has no effect on a preset"),
        (GARCH + "estimation: {window: 300}", 5, "no effect under the fixed scheme"),
        (GARCH + "estimation: {refit_every: 5}", 5, "no effect under the fixed scheme"),
        (GARCH + "estimation: {scheme: expanding, window: 300}", 5, "no effect under"),
        (GARCH + "multi_step: simulation", 5, "no effect on one-day forecasts"),
        (GARCH + "multi_step: {method: recursion, seed: 3}", 5, "no effect on recursion"),
        (GARCH + "selection: {rule: aic, windows: 5}", 5, "no effect on the aic rule"),
        (GARCH + "tests: {mcs: {enabled: no, level: 0.2}}", 5, "no effect while"),
        # Limits
        (GARCH + "horizons: {from: 1, to: 1e99}", 5, "past the limit of 1,000"),
        (GARCH + "bootstrap: {replications: 1e999999}", 5, "past the limit of 1,000,000"),
        (GARCH + "selection: {rule: spec, windows: {from: 1, to: 9000}}", 5, "limit is 2,000"),
        ("models: {family: sma, window: {from: 1, to: 50000}}", 4, "limit is 10,000"),
        (
            "models: {family: sma, window: {from: 1, to: 9000}, mean: [zero, ar(1), ar(2)]}",
            4,
            "limit is 20,000",
        ),
    ],
)
def test_one_fault_gives_one_problem(refused, text, line, says):
    ((found_line, message),) = refused(text)
    assert says in message
    assert found_line == line


def test_a_fault_in_an_equation_points_into_it_and_causes_no_others(refused):
    ((line, message),) = refused("""
        models: [{family: mine}]
        tests: {benchmarks: [mine]}
        families:
          mine:
            equation: omega + open(e[1])
            parameters: {omega: 1}
    """)
    assert line == 8
    assert message.endswith("omega + open(e[1])\n            ^")


SOUND = {
    "study": "s",
    "datasets": {"a": {"path": pd.read_csv(resources.DATA / "ibm.csv").tail(300)}},
    "models": [{"family": ["garch", "mine"], "q": 1, "mean": "zero"}, {"preset": "wennstrom"}],
    "families": {
        "mine": {"equation": "a + b * e[1]**2", "parameters": {"a": 1, "b": {"start": 0}}}
    },
    "estimation": {"scheme": "rolling", "window": 150},
    "horizons": {"from": 1, "to": 3},
    "proxies": [{"type": "parkinson", "scale": True}],
    "selection": [{"rule": "loss", "windows": [5], "losses": ["mse"]}],
    "combinations": [{"type": "trimmed_mean", "trim": 0.2}],
    "bootstrap": {"block_length": 2},
    "tests": {"benchmarks": ["mine"], "mcs": {"level": 0.1}},
    "risk": {"levels": [0.01]},
}


def places(node, path=()):
    steps = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for step in steps:
        yield (*path, step)
        yield from places(node[step], (*path, step))


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("a1(,) -\n", max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text("pq", max_size=1), inner),
    max_leaves=3,
)


@settings(max_examples=80)
@given(st.sampled_from(list(places(SOUND))), JUNK)
def test_any_value_anywhere_gives_a_plan_or_our_own_error(place, junk):
    spec = node = copy.deepcopy(SOUND)
    for step in place[:-1]:
        node = node[step]
    node[place[-1]] = junk
    try:
        assert volspec.plan(spec).models
    except volspec.InputError as error:
        assert error.problems
        assert all(problem.message for problem in error.problems)


def test_a_key_of_intraday_data_is_sent_to_its_section():
    dataset = {"path": resources.DATA / "ibm.csv", "clean": True}
    with pytest.raises(volspec.InputError, match=r"'clean'\. It belongs under 'intraday'"):
        volspec.plan({"study": "s", "datasets": {"x": dataset}, "models": ["garch"]})
