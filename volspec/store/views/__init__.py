"""The store's public views."""
