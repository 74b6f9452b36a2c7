"""From the rows of a table to each asset's daily series."""
