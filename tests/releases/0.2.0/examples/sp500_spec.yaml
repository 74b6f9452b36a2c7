# Degiannakis and Xekalaki refit 85 models every day on the S&P 500, and ask whether switching
# between them beats every single model. The views selection_best, selection_wins, selection_duels,
# selection_windows and selection_counts correspond to their tables.

study: sp500_spec
description: Does choosing a model each day beat the best single model?

datasets:
  sp500:
    path: ../data/sp500.csv
    start: 1993-11-29            # 1,661 returns: 500 to fit on, 80 for the rules to look back on,
    evaluate_from: 1996-03-15    # and 1,081 that are scored
    end: 2000-06-26

models:
  # GARCH, EGARCH and TARCH with p up to 2 and q up to 2, each with an AR mean of order 0 to 4.
  - preset: degiannakis_xekalaki

estimation:
  scheme: rolling
  window: 500
  refit_every: 1
  stationary: false              # as in the paper, persistence may exceed 1
  # The conventions of EViews, which the paper seems to have used. Without these two lines, SPEC
  # wins under other losses than in the paper.
  presample: backcast
  bounds: free

horizons: {from: 1, to: 100}     # an N-day forecast is the average variance over the next N days
multi_step: recursion            # as in the paper; for EGARCH it is below the expected variance

proxies:
  - squared_return               # over N days: the mean of the N squared returns
  - sample_variance              # the variance of those N returns, from two days up

# The paper's ten losses, each stored as mean and median; the suffix 2 compares variances, and 1
# volatilities. qlike is added so that the verdict has both robust losses.
losses: [qlike, mse2, mse1, mae2, mae1, hase2, hase1, haae2, haae1, le2, le1]

# Every strategy is a forecaster like any other, ranked and tested with the models.
selection:
  - rule: spec                   # the lowest sum of squared standardized one-step errors
    windows: {from: 5, to: 80, step: 5}
  - rule: loss                   # the lowest recent loss at the same horizon
    losses: [mse2, mae2, mse1, mae1, hase2, haae2, hase1, haae1, le2]
    windows: {from: 10, to: 80, step: 10}
  - rule: aic                    # the best criterion of today's fits
  - rule: bic

# Without `tests`, the benchmark is the plain GARCH(1,1), at the shortest horizon and over all
# horizons together. The view selection_tests has p-values for the rules.
