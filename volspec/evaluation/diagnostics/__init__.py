"""Checks of one forecaster at a time: residual tests, backtests and regressions."""
