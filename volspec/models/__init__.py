"""Volatility models: declarations, native likelihoods, estimation and forecasts."""
