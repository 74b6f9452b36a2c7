"""The equation language, its expression graphs and their derivatives."""
