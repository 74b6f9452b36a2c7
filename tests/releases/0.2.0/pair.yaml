study: pair
datasets:
  stocks: {path: data/stocks.csv, assets: [IBM, MSFT], start: 2011-01-03, evaluate_from: 2012-09-04}
models: [garch, {family: gjr, distribution: [empirical, evt]}, {family: historical, window: 250}]
risk: {levels: [0.05], horizons: [1, 5]}
bootstrap: {replications: 500}
