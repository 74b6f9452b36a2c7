"""The file formats: how each is recognised and read."""
