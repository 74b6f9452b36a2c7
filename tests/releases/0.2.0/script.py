"""Calls every function that is new in the manual of release 0.2.0, with every argument by name."""

import runpy
import warnings

import numpy as np
import pandas as pd

import volspec

found = {}
prices = pd.read_csv("data/ibm.csv", index_col="Date", parse_dates=True).tail(600)
last_month = runpy.run_path("forecasters.py")["last_month"]
spec = {
    "study": "from_python",
    "datasets": {"ibm": {"path": prices}},
    "models": ["garch", {"family": "python", "name": "mine", "forecaster": last_month}],
    "risk": {"levels": [0.05]},
}
assert volspec.plan(spec=spec, plugin="forecasters.py").study == "from_python"
with warnings.catch_warnings(action="ignore", category=UserWarning):
    live = volspec.forecast(source=spec, store=None, jobs=1, plugin="forecasters.py")
assert isinstance(live.attrs["cautions"], list)
for column in ("horizon", "variance", "annual_volatility", "level", "value_at_risk"):
    found[column] = list(map(float, live[column]))
assert {"dataset", "model", "origin", "recommended", "expected_shortfall"} <= {*live}

verdict = volspec.results(study="pair", store="results.duckdb").verdict
own = verdict.datasets["stocks/IBM"]
assert own.recommended == verdict.recommended and own.recommendation and verdict.recommendation
found["recommended"] = [own.forecast(horizon=1).variance, *own.live_range[1]]

errors = np.random.default_rng(1).normal(0, [1.2, 1.0, 1.01], (500, 3))
losses = pd.DataFrame(errors**2, pd.bdate_range("2020-01-01", periods=500), ["a", "b", "c"])
compared = volspec.compare(
    losses=losses,
    benchmark="a",
    horizon=1,
    parameters={"a": 3, "b": 40, "c": 5},
    replications=500,
    block_length="auto",
    seed=1,
    inference="calibrated",
    mcs={"level": 0.1},
    periods={"early": ["2020-01-01", "2020-12-31"]},
)
assert isinstance(compared, volspec.Comparison)
assert compared.outcome and compared.sentences and compared.recommended
found["gains"] = list(compared.gains[["gain", "low", "high"]].to_numpy().ravel())
found["p-values"] = [*compared.tests.p_value, *compared.confidence_sets.p_value]

returns = 100 * np.log(prices["Adj Close"]).diff().dropna()
conventions = {"presample": "backcast", "burn_in": 5}
fit = volspec.fit(returns=returns, model="garch(1,1)", bounds="free", **conventions)
assert isinstance(fit, volspec.Fit) and fit.long_run is None
found["summary"] = list(fit.summary(kind="robust").table.to_numpy().ravel())
found["loglik"] = [volspec.loglik(returns, "garch(1,1)", fit.parameters, **conventions)]
found["expected"] = list(fit.forecast(horizon=5, method="expected").variance)
