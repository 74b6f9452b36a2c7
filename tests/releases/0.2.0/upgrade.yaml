# The keys that give this release's numbers today. The upgrade notes name each of them.
models: {}  # by the family of an entry
