study: wide
description: The keys that are new in this release, on a few days
datasets:
  ibm: {path: data/ibm.csv, start: 2010-06-01, evaluate_from: 2012-06-01, skip: [2011-03-01]}
families:
  mine: {terms: ["x[1]", "mean(x, 10)", "abs(r[1])"]}
models:
  - {family: [garch, cgarch]}
  - {family: egarch, distribution: t}
  - {family: [har, mine], measure: parkinson, transform: log}
estimation: {scheme: rolling, window: 400, refit_every: 100, presample: backcast}
horizons: [1, 5]
proxies: [{type: parkinson, scale: true}]
selection: [{rule: spec, windows: [10]}]
bootstrap: {replications: 500, seed: 3}
tests:
  horizons: [1, 5]
  periods: {autumn: [2012-09-01, 2012-12-31]}
