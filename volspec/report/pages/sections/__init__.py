"""Sections from which the pages are built."""
