# The keys that give this release's numbers today. The upgrade notes name each of them.
multi_step: recursion
tests: {inference: paper}
