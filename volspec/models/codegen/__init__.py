"""From expression graphs to LLVM code."""
