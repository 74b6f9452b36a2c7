# Does anything beat HAR? Its extensions, two learners and GARCH forecast the same realized
# variance. The learners need scikit-learn, which comes with the extra `learners`.

study: har
description: Do HAR's extensions, machine learning or GARCH beat plain HAR?

datasets:
  usdchf:
    intraday: {path: ../data/usdchf.csv.gz}
    evaluate_from: 1999-04-01

proxies:
  - {type: realized_variance, name: rv30, interval: 30min}

# Your own regression is a list of terms. x is the measure, r the return, and [1] the latest day.
families:
  long_har:
    terms: ["x[1]", "mean(x, 5)", "mean(x, 22)", "mean(x, 66)", "abs(r[1])", "mean(r, 5)"]

models:
  # The quarticity, the bipower variation and the semivariances are derived from the same prices.
  - {family: [har, harq, shar, harj, char, lhar], measure: rv30, transform: [level, log]}
  - {family: long_har, measure: rv30, transform: log, learner: [ols, lasso, random_forest]}
  - {family: [garch, gjr], distribution: t}

# Each forest takes a tenth of a second, so all models are refitted only once a month.
estimation: {scheme: rolling, window: 750, refit_every: 22}

horizons: [1, 5]

tests:
  benchmarks: har(rv30)
  horizons: [1, 5]
