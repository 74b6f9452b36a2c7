# Hansen and Lunde's (2005) exchange-rate study, on Swiss francs per dollar: the same 330 models,
# scored against realized variance.

study: usdchf
description: Does anything beat a GARCH(1,1) for an exchange rate?

datasets:
  usdchf:
    # With no daily `path`, each day's close is its last intraday price. This market never closes,
    # so there are no `hours`; a stock would have hours: "09:30-16:00".
    intraday: {path: ../data/usdchf.csv.gz}
    evaluate_from: 2000-04-03    # the last 260 days

models:
  - preset: hansen_lunde

estimation: {scheme: fixed, stationary: false}

proxies:
  # The sum of a day's squared 30-minute returns, scaled to the variance of the daily returns.
  - {type: realized_variance, name: rv30, interval: 30min, sampling: previous_tick, scale: true}
  - squared_return               # far noisier: the tests have much less power with it

losses: [qlike, mse2, mse1, pse, r2log, mae2, mae1]

# ibm.yaml gives the lines for the paper's own tests. Here they would say that GARCH(1,1) is beaten,
# because they ignore the error in the proxy's scale factor.
tests:
  benchmarks:
    - arch(1)-constant-normal
    - garch(1,1)-constant-normal
