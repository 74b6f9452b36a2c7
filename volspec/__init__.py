"""Compare volatility forecasts."""
