# Wennström (2014) compared GARCH-type models with two moving averages on Nordic indices. This is
# the same design on two American ones. See the views regressions (Mincer-Zarnowitz), sample_ranks
# (in-sample beside out-of-sample), losses_by_mean, losses_by_distribution and diagnostics.

study: indices
description: Do GARCH models beat moving averages for stock indices?

datasets:
  indices:
    path: ../data/indices/*.csv  # a glob: each file is a dataset, such as indices/nasdaq
    evaluate_from: 2011-01-03

models:
  # ARCH(3), three GARCH orders, EGARCH and GJR, x 3 means x 2 distributions; sma(10), ewma(0.94).
  - preset: wennstrom

proxies:
  # Unscaled, as in the thesis. The range misses overnight moves, so it is too low, and the verdict
  # says by how much; {type: parkinson, scale: true} corrects that.
  - parkinson

# The thesis's four losses under its own names, and qlike. mse is mse2, and mad is mae2.
losses: [qlike, mse, r2log, mad, pse]

tests:
  benchmarks:
    - ewma(0.94)-zero
    - garch(1,1)-constant-normal
