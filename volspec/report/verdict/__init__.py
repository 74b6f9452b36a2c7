"""A study's answer, as data and as sentences."""
