"""How a fit prints, in a terminal and in a notebook."""

import re

import pytest
from fitted_models import RANGE, SP500
from scipy import stats

import volspec


def test_a_summary_has_each_estimate_with_its_test():
    fit = volspec.fit(SP500, "gjr(1,1)-constant-t")
    summary = fit.summary("hessian")
    z = fit.parameters["mu"] / fit.std_errors("hessian")["mu"]
    assert summary.table.loc["mu", ["z", "p_value"]].tolist() == pytest.approx(
        [z, 2 * stats.norm.sf(abs(z))]
    )
    text = str(summary)
    assert text.startswith("gjr(1,1)-constant-t\n1,763 returns. Status: boundary.")
    assert re.search(rf"^mu +{fit.parameters['mu']:.6g} +\S+ +{z:.2f} ", text, re.MULTILINE)
    assert re.search(r"^alpha1 +0 +- +- +-$", text, re.MULTILINE)
    assert "at a bound" in text and "from the Hessian" in text


@pytest.mark.parametrize("model", ["garch", "ewma(0.94)-zero", "loghar(<b>)"])
def test_every_kind_of_fit_prints_and_its_text_stays_text(model):
    fit = volspec.fit(SP500, model, inputs={"<b>": RANGE})
    for shown in (fit, fit.summary()):
        assert all(name in repr(shown) and name in shown._repr_html_() for name in fit.parameters)
        assert f"{fit.loglik:,.2f}" in repr(shown)
        assert max(map(len, repr(shown).splitlines())) <= 80
        assert "<b>" not in shown._repr_html_()
