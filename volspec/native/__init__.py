"""Compiles a small, statically typed part of Python to machine code, through LLVM.

It serves the optimiser and the bootstrap. docs/compiler.md describes the language.
"""

from volspec.native.expressions import FRAME_WORDS, call_kernel, resume
from volspec.native.functions import entry, inner, vectorised
from volspec.native.kinds import IntegerMatrix, IntegerVector, Matrix, Suspends, Tensor, Vector
from volspec.native.structs import Struct

__all__ = [
    "FRAME_WORDS",
    "IntegerMatrix",
    "IntegerVector",
    "Matrix",
    "Struct",
    "Suspends",
    "Tensor",
    "Vector",
    "call_kernel",
    "entry",
    "inner",
    "resume",
    "vectorised",
]
