"""Checks of a reading against the rest of the evidence. They take arrays and give notes."""
