"""From expression graphs to LLVM code, and the settings for numba."""
