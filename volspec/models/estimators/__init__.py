"""The ways to estimate a model, and to forecast with it."""
