"""Calls every function that the manual of release 0.1.0 shows, with every argument by name."""

import numpy as np
import pandas as pd

import volspec
from volspec.evaluation.bootstrap import draw_counts, resample
from volspec.evaluation.confidence_set import confidence_set
from volspec.evaluation.gamma_ratio import gamma_ratio_tail
from volspec.evaluation.pairwise import diebold_mariano
from volspec.evaluation.superiority import superiority

found = {}
prices = pd.read_csv("data/ibm.csv", index_col="Date", parse_dates=True).tail(900)
spec = {
    "study": "from_python",
    "datasets": {"ibm": {"path": prices, "evaluate_from": "2012-01-03"}},
    "models": [{"family": ["garch", "gjr"]}],
    "horizons": [1, 5],
    "bootstrap": {"replications": 200},
}
assert volspec.plan(spec=spec).study == "from_python"
events = []
results = volspec.execute(
    spec=spec, store="python.duckdb", jobs=1, scheduler=None, fresh=True, progress=events.append
)
assert events
assert isinstance(results, volspec.Results)
assert str(results.verdict) == " ".join(results.verdict.sentences)
assert all(isinstance(caution, str) for caution in results.verdict.cautions)
found["rankings"] = list(results.rankings.query("loss == 'qlike' and horizon == 1").mean_loss)
found["live"] = list(results["forecasts"].query("origin == origin.max()").variance)

verdict = volspec.results(study="from_python", store="python.duckdb").verdict.datasets["ibm"]
assert verdict.outcome in ("beaten", "mixed", "not_beaten", "untested")
assert set(verdict.finding.p_values(verdict.benchmark)) == {"qlike", "mse2"}
assert (verdict.live[0].model, verdict.live[0].horizon) == (verdict.finding.best, 1)
found["annual"] = [each.annual_volatility for each in verdict.live[:2]]
found["query"] = list(
    volspec.query(
        store="python.duckdb",
        sql="SELECT max(variance) AS most FROM forecasts WHERE study = ? AND horizon = 5",
        parameters=["from_python"],
    ).most
)

returns = 100 * np.log(prices["Adj Close"]).diff().dropna()
fit = volspec.fit(returns=returns, model="egarch(1,1)-constant-t", stationary=True, thorough=False)
assert fit.status in ("converged", "boundary")
found["parameters"] = list(fit.parameters.values())
found["fit"] = [fit.loglik, fit.aic, fit.bic, fit.n_obs, fit.persistence]
found["last day"] = [fit.variance.iloc[-1], fit.residuals.iloc[-1]]
for kind in ("robust", "hessian", "opg"):
    found[kind] = list(fit.std_errors(kind=kind).values())
for method in ("recursion", "simulation"):
    path = fit.forecast(horizon=5, method=method, seed=2)
    found[method] = list(path.loc[5, ["variance", "mean", "day_variance"]])
found["har"] = [volspec.fit(returns, "har(rv)", inputs={"rv": returns**2 + 0.1}).loglik]

garch = "garch(1,1)-constant-normal"
truth = {"mu": 0.0, "omega": 0.05, "alpha1": 0.1, "beta1": 0.85}
sample = volspec.simulate(model=garch, parameters=truth, days=500, seed=1)
found["simulate"] = [sample["return"].std(), sample["variance"].mean()]
found["loglik"] = [volspec.loglik(returns=sample["return"], model=garch, parameters=truth)]

generator = np.random.default_rng(1)
z_a = generator.standard_normal(60)
z_b = 1.1 * z_a + 0.3 * generator.standard_normal(60)
ratio, p_value, k, rho = volspec.gamma_ratio_test(z_a=z_a, z_b=z_b)
found["gamma ratio"] = [ratio, p_value, k, rho, gamma_ratio_tail(ratio=ratio, k=k, rho=rho)]

losses = generator.chisquare(3, (5, 500))
resampled = resample(losses, draw_counts(days=500, replications=2000, block_length=2, seed=1))
found["spa"] = list(superiority(resampled, benchmark=1, rivals=np.array([0, 2, 3])).tests["spa_c"])
found["set"] = list(confidence_set(resampled, "range"))
found["dm"] = [diebold_mariano(losses[0] - losses[1], horizon=1).p_value]

try:
    volspec.plan({"study": "typo", "datasets": {"ibm": "data/ibm.csv"}, "models": ["garhc"]})
except volspec.InputError as error:
    assert isinstance(error, volspec.VolspecError) and isinstance(error, ValueError)
    found["problems"] = [len([(x.message, x.remedy, x.file, x.line) for x in error.problems])]
