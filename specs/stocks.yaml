# A risk desk's study: several stocks, refits every day, and backtests of the value at risk.
# See the views risk_forecasts and risk_backtests, and `rankings` where proxy = 'return'.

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
  - {family: ewma, decay: 0.94, mean: zero}    # RiskMetrics

estimation: {scheme: rolling, window: 1000, refit_every: 1}

horizons: [1, 10]

tests:
  # Each period is also ranked and tested separately.
  periods: {rebound: [2009-01-02, 2009-12-31], later: [2010-01-04, 2013-03-01]}

proxies:
  - {type: parkinson, overnight: true}         # the day's range plus the night's squared return

# One-day value at risk and expected shortfall, with Kupiec's and Christoffersen's tests and the
# Basel traffic light. Their quantile and Fissler-Ziegel losses are ranked and tested too.
risk: {levels: [0.01, 0.05]}
