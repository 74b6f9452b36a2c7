study: pair
datasets:
  stocks: {path: data/stocks.csv, assets: [IBM, MSFT], start: 2011-01-03, evaluate_from: 2012-09-04}
models: [garch, gjr, sma(22)-zero]
bootstrap: {replications: 500, block_length: 2}
