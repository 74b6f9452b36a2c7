"""Variance proxies: their registry, the samplers of intraday prices, and units."""
