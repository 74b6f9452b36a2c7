# Do models that read intraday data forecast better than those that see only daily returns?

study: realized
description: Does realized variance improve on a GARCH(1,1)?

datasets:
  usdchf:
    intraday: {path: ../data/usdchf.csv.gz}
    evaluate_from: 2000-04-03

# A proxy scores the forecasts, and models may read its past under its name.
proxies:
  - {type: realized_variance, name: rv30, interval: 30min}

# Your own equation is compiled like a built-in one. s is the state, e the shock, and [1] is
# yesterday; sum_q runs over the lags i = 1..q, and sum_p over j = 1..p.
families:
  garch_x:
    state: variance
    equation: omega + sum_q(alpha[i] * e[i]**2) + gamma * rv30[1] + sum_p(beta[j] * s[j])
    parameters:
      omega: {start: 0.02, min: 0}
      alpha: {start: 0.02, min: 0, max: 1}
      gamma: {start: 0.10, min: 0}
      beta: {start: 0.80, min: 0, max: 1}

models:
  - {family: [garch, gjr, cgarch], distribution: [normal, t]}      # daily returns only
  - {family: [har, loghar], measure: rv30}                         # regressions on past rv30
  - {family: realgarch, measure: rv30, distribution: [normal, t]}  # returns and rv30 jointly
  - {family: garch_x, distribution: [normal, t]}

estimation: {scheme: rolling, window: 750, refit_every: 5}

horizons: [1, 5, 22]

# Combinations of all the models above. inverse_loss weights them by their recent losses.
combinations: [mean, median, trimmed_mean, inverse_loss]

tests:
  horizons: [1, 5]               # one year is too short to test the 22-day horizon
  mcs: {level: 0.10, statistic: range}
