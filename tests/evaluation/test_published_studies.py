"""Whole studies, from file to store, against the results that their authors published."""

import json

import pandas as pd
import pytest

import volspec

# Wennström (2014), OMXS30 with a zero mean: MSE x 1e8, R2LOG, MAD x 1e4, PSE and the MZ R²
WENNSTROM = {
    "sma(10)-zero": (3.67027, 1.26849, 1.03818, 0.91504, 0.30686),
    "ewma(0.94)-zero": (3.35312, 1.34524, 1.03000, 0.59675, 0.27613),
    "garch(1,1)-zero-normal": (3.17774, 1.53891, 1.06100, 0.55561, 0.30335),
    "egarch(1,1)-zero-normal": (2.61046, 1.46731, 1.02870, 0.48594, 0.42296),
    "gjr(1,1)-zero-normal": (3.31735, 1.49873, 1.10804, 0.50989, 0.37714),
}
# Hansen and Lunde's (2005) IBM days against scaled Parkinson, by a plain implementation:
# GARCH(1,1)'s mean loss, spa_c and rc_u
IBM = {
    "mse1": (1.241, 0.09, 0.20),
    "mse2": (55.17, 0.06, 0.30),
    "qlike": (2.968, 0.01, 0.21),
    "mae1": (0.818, 0.01, 0.12),
    "mae2": (4.490, 0.01, 0.11),
}
GARCH = "garch(1,1)-constant-normal"


@pytest.fixture(scope="module")
def omxs30(reference_data, tmp_path_factory):
    spec = {
        "study": "nordic",
        "datasets": {"omx": {"path": reference_data / "omxs30.csv", "evaluate_from": "2011-01-03"}},
        "models": [
            {"family": "sma", "window": 10, "mean": "zero"},
            {"family": "ewma", "decay": 0.94, "mean": "zero"},
            {"family": ["garch", "egarch", "gjr"], "mean": "zero"},
        ],
        "proxies": ["parkinson"],
        "losses": ["mse", "r2log", "mad", "pse"],
        "bootstrap": {"replications": 200, "block_length": 2},
    }
    return volspec.execute(spec, tmp_path_factory.mktemp("omx") / "results.duckdb")


@pytest.mark.parametrize("model", WENNSTROM)
def test_wennstroms_out_of_sample_tables(model, omxs30):
    losses = omxs30.rankings.set_index(["model", "loss"]).mean_loss[model]
    r_squared = omxs30.regressions.set_index(["model", "form"]).r_squared[model, "level"]
    found = [*losses[["mse", "r2log", "mad", "pse"]], r_squared]
    tolerance = {"rel": 0.01} if model.endswith("normal") else {"abs": 5.01e-6}
    assert found == pytest.approx(WENNSTROM[model], **tolerance)


def test_wennstroms_summary_of_the_returns(omxs30):
    raw = omxs30.diagnostics[omxs30.diagnostics.model.isna()].set_index("name")
    names = [f"in_sample_{name}" for name in ("n", "mean", "variance", "skewness", "kurtosis")]
    expected = [2262, 0.014502, 2.4859, 0.203321332, 6.982098267]
    assert list(raw.statistic[names]) == pytest.approx(expected, rel=5e-5)
    assert (raw.loc["in_sample_ljung_box"].query("lag <= 15").p_value < 0.05).all()


@pytest.fixture(scope="module")
def ibm(reference_data, tmp_path_factory):
    source = {"path": reference_data / "ibm_1990_2000.csv", "returns": "log_percent"}
    spec = {
        "study": "hansen_lunde",
        "datasets": {"ibm": {**source, "evaluate_from": "1999-06-01"}},
        "models": [{"preset": "hansen_lunde"}],
        "estimation": {"stationary": False},
        "proxies": [{"type": "parkinson", "scale": True}, "squared_return"],
        "losses": list(IBM),
        "bootstrap": {"replications": 10_000, "block_length": 2},
        "tests": {
            "inference": "paper",
            "benchmarks": [GARCH],
            "spa": {"threshold": "hansen_lunde"},
        },
    }
    return volspec.execute(spec, tmp_path_factory.mktemp("ibm") / "results.duckdb")


@pytest.mark.parametrize("loss", IBM)
def test_spa_finds_better_models_than_garch_where_the_reality_check_does_not(loss, ibm):
    case = "proxy == 'parkinson' and loss == @loss"
    rankings = ibm.rankings.query(case).set_index("model")
    p_values = ibm.tests.query(case).set_index("test").p_value
    mean_loss, spa_c, rc_u = IBM[loss]
    assert len(rankings) == 330 and set(rankings.n) == {254}
    # The likelihood is flat here, and the reference's beta is 0.002 above volspec's.
    assert rankings.mean_loss[GARCH] == pytest.approx(mean_loss, rel=0.005)
    assert p_values["spa_c"] == pytest.approx(spa_c, abs=0.03)
    assert p_values["rc_u"] == pytest.approx(rc_u, abs=0.05)


def test_no_fit_is_below_the_likelihood_at_the_reference_estimates(ibm, reference_data):
    returns = pd.read_csv(reference_data / "ibm_1990_2000.csv")["return"][:2378]
    estimates = json.loads((reference_data / "ibm_1990_2000_estimates.json").read_text())
    found = ibm.fits.set_index("model").loglik
    gaps = {name: volspec.loglik(returns, name, x) - found[name] for name, x in estimates.items()}
    assert len(gaps) == 330 and all(gap < 0.05 for gap in gaps.values())


@pytest.mark.parametrize("loss", ["mse1", "mae1", "mae2"])
def test_a_noisy_proxy_puts_arch_first_under_losses_that_are_not_robust(loss, ibm):
    first = ibm.rankings.query("proxy == 'squared_return' and loss == @loss and rank == 1")
    assert first.model.item().startswith("arch(1)")


def test_the_spec_study_scores_the_papers_days(example_store):
    def ask(sql):
        return volspec.query(example_store, sql + " AND study = 'sp500_spec'")

    days = ask("SELECT DISTINCT horizon, n FROM rankings WHERE loss = 'mse2'")
    assert len(days) > 1 and list(days.n) == list(1082 - days.horizon)
    chosen = ask("SELECT * FROM selection_counts WHERE strategy = 'spec(20)' AND horizon = 1")
    assert chosen.days.sum() == 1081
    assert set(chosen.family) == {"garch", "egarch", "tarch"} and chosen["mean"].nunique() == 5
    rules = ask("SELECT DISTINCT rule FROM selection_wins WHERE span = '16-36'")
    assert len(rules) == 12  # SPEC, the nine loss rules, AIC and BIC
