# A risk desk's routine, on four stocks. docs/routine.md explains each step.
#   once, and every month:  volspec execute specs/stocks.yaml    compares and backtests the models
#   every evening:          volspec forecast specs/stocks.yaml   prints tomorrow's numbers

study: stocks
description: Which model gives the soundest value at risk for four stocks?

datasets:
  stocks:
    path: ../data/stocks.csv     # a long file: each ticker is a dataset, such as stocks/IBM
    assets: [AAPL, GOOG, IBM, MSFT]
    evaluate_from: 2009-01-02

models:
  # The tail of the distribution matters as much as the variance.
  - {family: [garch, gjr, egarch], distribution: [normal, t, skew_t]}
  - {family: gjr, distribution: [empirical, evt]}   # the tail of its own residuals
  - {family: ewma, decay: 0.94, mean: zero}         # RiskMetrics
  - {family: historical, window: 250}               # historical simulation

estimation: {scheme: rolling, window: 1000, refit_every: 1}

horizons: [1, 10]

tests:
  # Each period is also ranked and tested separately.
  periods: {rebound: [2009-01-02, 2009-12-31], later: [2010-01-04, 2013-03-01]}

proxies:
  - {type: parkinson, overnight: true}         # the day's range plus the night's squared return

# Value at risk and expected shortfall over one day and ten, with six backtests and the Basel
# traffic light. The quantile and Fissler-Ziegel losses of one day are ranked and tested too.
risk: {levels: [0.01, 0.05], horizons: [1, 10]}
