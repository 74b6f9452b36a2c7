"""Compiles a small, statically typed part of Python to machine code, through LLVM.

It serves the optimiser and the bootstrap. docs/compiler.md describes the language.
"""

from volspec.native.functions import call_kernel, entry, inner, vectorised
from volspec.native.kinds import IntegerMatrix, IntegerVector, Matrix, Tensor, Vector
from volspec.native.structs import Struct

__all__ = [
    "IntegerMatrix",
    "IntegerVector",
    "Matrix",
    "Struct",
    "Tensor",
    "Vector",
    "call_kernel",
    "entry",
    "inner",
    "vectorised",
]
