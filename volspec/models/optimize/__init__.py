"""The compiled optimiser: multi-start sequential quadratic programming (SQP)."""
