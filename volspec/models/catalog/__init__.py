"""What a model is made of: a variance equation, a mean, a distribution and an estimator."""
