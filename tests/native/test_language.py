"""Compiled functions give exactly what Python gives for the same source."""

from collections.abc import Sequence
from math import inf, isfinite, isnan, nan, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from volspec.native import (
    FRAME_WORDS,
    IntegerVector,
    Matrix,
    Struct,
    Suspends,
    Vector,
    entry,
    inner,
    resume,
    vectorised,
)

LIMIT = 2.5
FLOATS = st.floats(-1e9, 1e9) | st.sampled_from([0.0, -0.0, 1.0, inf, -inf, nan])
INTEGERS = st.integers(-50, 50)


def assert_as_in_python(function, *arguments):
    compiled, plain = ([np.copy(x) if np.ndim(x) else x for x in arguments] for _ in range(2))
    function(*compiled)
    with np.errstate(all="ignore"):
        function.function(*plain)
    for found, expected in zip(compiled, plain, strict=True):
        np.testing.assert_array_equal(found, expected)


@inner
def clipped(x: float, is_upper: bool) -> float:
    if is_upper:
        return min(x, LIMIT)
    return max(-LIMIT, x)


@entry
def operators(x: Vector, n: int, m: int, out: Vector) -> None:
    a, b = x[0], x[1]
    out[0], out[1], out[2] = a * b + a, a / b - n, -a + abs(b) + abs(n)
    out[3], out[4] = min(a, b, n), max(a, b)
    out[5] = (a < b) + 2 * (a <= b) + 4 * (a == b) + 8 * (a != b) + 16 * (not a > b)
    out[6] = n // m + 100 * (n % m) if m else 0.5
    out[7] = (0 <= n < m or isnan(a)) and not (isfinite(b) and b >= LIMIT)
    out[8] = sqrt(abs(a)) + clipped(b, n > 0) + clipped(n, False)
    out[9] = int(a) + float(n) / 4 if isfinite(a) else -n
    flag = n > 0
    flag &= m > 0
    flag |= n == m
    out[10] = out[11] = flag
    a, b = b, a
    out[12] = a - b


@settings(max_examples=300)
@given(FLOATS, FLOATS, INTEGERS, INTEGERS)
def test_operators(a, b, n, m):
    assert_as_in_python(operators, np.array([a, b]), n, m, np.zeros(13))


@vectorised
def loops(table: Matrix, counts: IntegerVector, limit: float) -> None:
    for row in range(len(table) - 1, -1, -1):
        for column in range(1, len(table[row]), 2):
            if table[row, column] > limit:
                continue
            table[row][column] += table[row][column - 1] / 3
            if counts[row] > 2:
                break
            counts[row] += 1
        for column in range(len(table[row])):
            table[row, column] = table[row, column] * 1.1 + limit
        while True:
            if not counts[row] % 4:
                break
            counts[row] += 1
        if limit > 1:
            return


@given(st.integers(0, 5), st.integers(0, 40), st.floats(-2, 2))
def test_loops_and_arrays(rows, columns, limit):
    table = np.random.default_rng(columns).normal(size=(rows, columns))
    assert_as_in_python(loops, table, np.zeros(rows, np.int64), limit)


class Item(Struct):
    total: float
    is_seen: bool
    values: Vector


class Basket(Struct):
    step: int
    items: Sequence[Item]
    out: Matrix


@inner
def last_item(basket: Basket) -> Item:
    return basket.items[len(basket.items) - 1]


@entry
def add_up(basket: Basket) -> None:
    last_item(basket).is_seen = True
    for place in range(len(basket.items)):
        item = basket.items[place]
        for n in range(0, len(item.values), basket.step):
            item.total += item.values[n]
        basket.out[place, 0], basket.out[place, 1] = item.total, item.is_seen


def test_structs_and_rows_with_gaps_between_them():
    values, out = np.arange(30.0).reshape(3, 10)[:, :5], np.zeros((6, 4))[::2, 1:3]
    add_up(Basket(step=2, items=Item.many(3, values=values), out=out))
    assert out.tolist() == [[6, 0], [36, 0], [66, 1]]


class Walker(Struct):
    place: float
    visits: Matrix
    frames: IntegerVector


@inner
def walk(walker: Walker, steps: int, length: float) -> Suspends:
    for step in range(steps):
        if step == 3:
            return
        walker.place += length * step + 1
        walker.visits[1][step] += 1
        yield


@inner
def walk_there_and_back(walker: Walker, trips: int) -> Suspends:
    length = 0.5
    for trip in range(trips):
        yield from walk(walker, trip + len(walker.visits), length)
        length *= -2
        walker.place += walker.visits[1][0]
    yield


@entry
def take_turns(walkers: Sequence[Walker], places: Matrix) -> None:
    for turn in range(len(places[0])):
        for n in range(len(walkers)):
            is_running = not turn or not isnan(places[n][turn - 1])
            if is_running and resume(walk_there_and_back(walkers[n], n), walkers[n].frames):
                places[n][turn] = walkers[n].place


def test_functions_that_yield_take_turns_as_generators_do():
    places = np.full((5, 14), nan)
    take_turns(Walker.many(5, visits=(2, 3), frames=(FRAME_WORDS,)), places)
    for trips, found in enumerate(places):
        walker = SimpleNamespace(place=0.0, visits=np.zeros((2, 3)))
        expected = [walker.place for _ in walk_there_and_back(walker, trips)]
        assert found[np.isfinite(found)].tolist() == expected


@pytest.mark.parametrize("array", [np.zeros(3), np.zeros((3, 3), int), np.zeros((3, 3)).T])
def test_an_array_that_compiled_code_would_misread_is_refused(array):
    with pytest.raises(TypeError, match="table needs 2 axes, and contiguous rows of float64"):
        loops(array, np.zeros(3, np.int64), 0.0)


@entry
def narrows(x: float) -> None:
    total = 0
    total += x


@entry
def calls_python(x: float) -> None:
    print(x)


@entry
def raises_to_a_power(x: float) -> None:
    x = x**2


@entry
def makes_a_list(x: float) -> None:
    _ = [x]


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (narrows, "Found float64, where int64 is needed"),
        (calls_python, "`print` is not an inner function"),
        (raises_to_a_power, "Pow is not available"),
        (makes_a_list, "cannot be compiled"),
    ],
)
def test_what_the_language_lacks_is_refused_with_its_line(function, words):
    with pytest.raises(NotImplementedError, match=rf"test_language\.py:\d+: .*{words}"):
        function(1.0)
