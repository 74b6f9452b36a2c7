"""The equation language: Python's syntax, read with `ast` and checked against a whitelist.

User text is never run. Code is generated from the checked tree, in which a name is only a key.
"""

import ast
import math
import warnings
from collections.abc import Collection
from functools import lru_cache
from typing import NoReturn

from volspec.errors import InputError, Problem, suggest

MAX_CHARACTERS = 2000
MAX_DEPTH = 40
MAX_LAG = 30

SERIES = ("e", "z", "s", "h", "sigma")
CONSTANTS = ("pi", "mean_abs_z", "p", "q")
FUNCTIONS = {"abs": 1, "sqrt": 1, "log": 1, "exp": 1, "max": 2, "min": 2}
SUMS = {"sum_q": ("i",), "sum_p": ("j",), "sum_pairs": ("i", "k")}
RESERVED = (*SERIES, *CONSTANTS, *FUNCTIONS, *SUMS, "i", "j", "k", "c")

_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)
_COMPARISONS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_OVERVIEW = (
    "An equation has numbers, parameters, lagged series, + - * / **, comparisons and "
    f"{', '.join([*FUNCTIONS, *SUMS])}."
)


@lru_cache(maxsize=1024)
def parse(text: str) -> ast.expr:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ast.parse(text, mode="eval").body


def indices(subscript: ast.Subscript) -> list[ast.expr]:
    inside = subscript.slice
    return list(inside.elts) if isinstance(inside, ast.Tuple) else [inside]


def check(text: str, parameters: Collection[str], inputs: Collection[str]) -> None:
    """Raise an InputError that points at the first thing outside the language."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            Problem(
                f"The equation has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}.",
                "Write repeated lags with sum_q or sum_p.",
            )
        )
    checker = _Checker(text, parameters, inputs)
    for column, letter in enumerate(text):
        if not (letter.isascii() and letter.isprintable()) or letter == "#":
            checker.refuse(column, f"The character {letter!r} is not allowed.", _OVERVIEW)
    try:
        tree = parse(text)
    except SyntaxError as error:
        column = (error.offset or len(text) + 1) - 1
        checker.refuse(column, f"The equation cannot be read ({error.msg}).", _OVERVIEW)
    except (RecursionError, MemoryError):
        checker.refuse_depth(0)
    checker.visit(tree, (), 1)


class _Checker:
    def __init__(self, text: str, parameters: Collection[str], inputs: Collection[str]) -> None:
        self.text, self.parameters, self.series = text, parameters, (*SERIES, *inputs)
        self.index_counts: dict[str, int] = {}

    def refuse(self, column: int, message: str, remedy: str) -> NoReturn:
        start = max(0, column - 40)
        excerpt = "".join(x if x.isprintable() else "?" for x in self.text[start : start + 70])
        pointer = f"\n    {excerpt}\n    {' ' * (column - start)}^"
        raise InputError(
            Problem(f"At character {column + 1} of the equation: {message}", remedy + pointer)
        )

    def refuse_depth(self, column: int) -> NoReturn:
        self.refuse(column, f"It nests deeper than the limit of {MAX_DEPTH}.", "Simplify it.")

    def visit(self, tree: ast.expr, bound: tuple[str, ...], depth: int) -> None:
        if depth > MAX_DEPTH:
            self.refuse_depth(tree.col_offset)
        children: list[ast.expr] = []
        match tree:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if not abs(value) < 1e300 or math.isnan(value):
                    self.refuse(tree.col_offset, "The number is too large.", "Keep it below 1e300.")
            case ast.Name(id=name):
                self.visit_name(tree, name, [], bound)
            case ast.Subscript(value=ast.Name(id=name)) if indices(tree):
                self.visit_name(tree, name, indices(tree), bound)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                children = [tree.operand]
            case ast.BinOp(op=ast.BitXor()):
                self.refuse(tree.col_offset, "^ is not an operator.", "Write a power as x**2.")
            case ast.BinOp(op=op) if isinstance(op, _ARITHMETIC):
                children = [tree.left, tree.right]
            case ast.Compare(ops=[op]) if isinstance(op, _COMPARISONS):
                children = [tree.left, *tree.comparators]
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                children, bound = tree.args, self.visit_call(tree, name, bound)
            case _:
                self.refuse(tree.col_offset, "This is not part of the language.", _OVERVIEW)
        for child in children:
            self.visit(child, bound, depth + 1)

    def visit_call(self, tree: ast.Call, name: str, bound: tuple[str, ...]) -> tuple[str, ...]:
        column = tree.col_offset
        if name not in FUNCTIONS and name not in SUMS:
            self.refuse(
                column, f"There is no function '{name}'.", suggest(name, [*FUNCTIONS, *SUMS])
            )
        if len(tree.args) != (wanted := FUNCTIONS.get(name, 1)):
            self.refuse(column, f"{name} got {len(tree.args)} arguments.", f"Give it {wanted}.")
        if name in SUMS and bound:
            self.refuse(column, "A sum is inside another sum.", "Write them one after the other.")
        return SUMS.get(name, bound)

    def visit_name(
        self, tree: ast.expr, name: str, lags: list[ast.expr], bound: tuple[str, ...]
    ) -> None:
        column = tree.col_offset
        if name in self.parameters:
            if len(lags) > 2 or self.index_counts.setdefault(name, len(lags)) != len(lags):
                self.refuse(column, f"'{name}' is indexed in two ways.", "Use two parameters.")
        elif name in self.series:
            if len(lags) != 1:
                self.refuse(column, f"'{name}' needs one lag.", f"Write {name}[1] for the latest.")
        elif name not in (*CONSTANTS, *bound):
            known = [*self.parameters, *self.series, *CONSTANTS]
            remedy = f"{suggest(name, known)} A new parameter is declared under `parameters`."
            self.refuse(column, f"'{name}' is not a parameter or a series.", remedy)
        elif lags:
            self.refuse(column, f"'{name}' takes no lag.", f"Write {name} alone.")
        for lag in lags:
            is_index = isinstance(lag, ast.Name) and lag.id in bound
            is_number = isinstance(lag, ast.Constant) and type(lag.value) is int
            if not (is_index or (is_number and 1 <= ast.literal_eval(lag) <= MAX_LAG)):
                self.refuse(
                    lag.col_offset,
                    "This is not a lag.",
                    f"Write i inside sum_q, j inside sum_p, or a whole number from 1 to {MAX_LAG}.",
                )
