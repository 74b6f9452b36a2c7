"""The spec: a study as the user wrote it, typed and with its line numbers."""
