"""Fits and forecasts on a schedule of estimation windows."""
