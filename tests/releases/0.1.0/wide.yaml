study: wide
description: Most keys of the release, on a few days
datasets:
  ibm: {path: data/ibm.csv, start: 2010-06-01, evaluate_from: 2012-06-01}
families:
  mine:
    equation: omega + alpha * e[1]**2 + beta * s[1]
    parameters: {omega: {start: 0.05, min: 0}, alpha: {start: 0.05, min: 0}, beta: {start: 0.85, min: 0}}
models:
  - {family: [garch, egarch], distribution: t}
  - {family: [garch, mine]}
  - {family: ewma, decay: 0.94, mean: zero}
  - {family: har, measure: parkinson}
estimation: {scheme: rolling, window: 400, refit_every: 50}
horizons: [1, 5]
proxies: [{type: parkinson, scale: true}, squared_return]
losses: [qlike, mse2, r2log]
selection: [{rule: spec, windows: [10]}, aic]
combinations: [mean]
bootstrap: {replications: 500, block_length: auto, seed: 3}
tests:
  benchmarks: [garch(1,1)-constant-normal, ewma(0.94)-zero]
  horizons: [1, 5]
  spa: {threshold: hansen_lunde}
  mcs: {level: 0.2, statistic: max}
risk: {levels: [0.05]}
