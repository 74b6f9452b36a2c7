"""Blocks of fits and forecasts: their keys, their stored form, and finding them again."""
