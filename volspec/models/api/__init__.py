"""One model on one series of returns, from Python."""
