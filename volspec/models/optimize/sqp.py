"""Several climbs up one likelihood at once, one to a lane, by sequential quadratic programming.

Everything is minimised: `value` is minus the log-likelihood. Curvature is measured from exact
gradients and updated by BFGS within a climb. The updates are never carried to the next window,
since the kinks of |z| inflate them until a search stops short.
"""

import numpy as np

from volspec.models.codegen.jit import inner
from volspec.models.codegen.llvm_ops import LANES
from volspec.models.containers import Floats
from volspec.models.kernels.workspace import (
    JOINT,
    LIMITS,
    OF_RETURNS,
    PERSISTENCE,
    Workspace,
    place_point,
    run,
)
from volspec.models.optimize.candidates import (
    ARRIVED,
    CLIMBING,
    DIRECTION,
    EXHAUSTED,
    EXPECTED,
    FEASIBLE,
    GRADIENT,
    LOST,
    NEVER,
    NEW,
    POINT,
    RESTORING,
    TRIAL,
    Party,
    dismiss,
    merge,
)
from volspec.models.optimize.qp import constrained_step, copy, dot, invert_positive, update_inverse


@inner
def _pull(window: Workspace, party: Party, who: int, lane: int, pull: Floats) -> None:
    """The gradient of the Lagrangian at a lane's point."""
    size, results = window.size, window.results
    for i in range(size):
        pull[i] = -results[len(results) - size + i, lane]
        for row in range(party.enforced):
            slope = results[LIMITS + window.limit_count + row * size + i, lane]
            pull[i] -= party.prices[who, row] * slope


@inner
def _own_pull(party: Party, who: int, i: int) -> float:
    pull = party.vectors[who, GRADIENT, i]
    for row in range(party.enforced):
        pull -= party.prices[who, row] * party.normals[who, row, i]
    return pull


@inner
def _measure(window: Workspace, party: Party, who: int, n: int) -> None:
    """The curvature, from differences of gradients. Wide differences average over the kinks."""
    me, point, size = party.climbers[who], party.vectors[who, POINT], window.size
    curvature, widths, held = party.work[0], party.work[3, 0], party.work[3, 1]
    for i in range(size):
        width = 0.02 if party.kinked[i] else 1e-6 * max(abs(point[i]), 1e-2)
        widths[i] = width if point[i] + width < party.upper[i] else -width
        pull = _own_pull(party, who, i)
        held[i] = point[i] <= party.lower[i] if pull > 0 else point[i] >= party.upper[i]
    for start in range(0, size, LANES):
        for lane in range(LANES):
            place_point(window, lane, point)
            if start + lane < size:
                window.arguments[start + lane, lane] += widths[start + lane]
        run(window, n, 0)
        for i in range(start, min(start + LANES, size)):
            _pull(window, party, who, i - start, curvature[i])
            for j in range(size):
                curvature[i, j] = (curvature[i, j] - _own_pull(party, who, j)) / widths[i]
    for i in range(size):
        own = abs(curvature[i, i]) if np.isfinite(curvature[i, i]) else 1e3 * n
        curvature[i, i] = max(own, 0.01)
        for j in range(i):
            share = 0.5 + 0.5 * (party.kinked[j] * 1.0 - party.kinked[i] * 1.0)
            both = share * curvature[i, j] + (1 - share) * curvature[j, i]
            # Across a bound that holds, the surface may curve any way without mattering.
            is_apart = held[i] or held[j] or (me.frozen and (party.kinked[i] or party.kinked[j]))
            curvature[i, j] = both if np.isfinite(both) and not is_apart else 0.0
    for row in range(party.enforced):  # likewise across a constraint
        if party.prices[who, row] > 0:
            normal, softness = party.normals[who, row], 0.0
            for i in range(size):
                softness += 0.0 if held[i] else normal[i] ** 2 / curvature[i, i]
            for i in range(size):
                for j in range(i + 1):
                    if not (held[i] or held[j]):
                        curvature[i, j] += 0.3 * normal[i] * normal[j] / (softness + 1e-300)
    invert_positive(curvature, party.work[1], party.measured[who])
    for i in range(size):
        copy(party.measured[who, i], party.inverse[who, i])
    for i in range(size):
        if me.frozen and party.kinked[i]:
            for j in range(size):
                party.inverse[who, i, j] = party.inverse[who, j, i] = 0.0
    me.updates, me.age, me.checked = 0, 0, me.value


@inner
def _place_trial(party: Party, who: int) -> None:
    vectors, length = party.vectors[who], party.climbers[who].length
    for i in range(len(party.lower)):
        x = vectors[POINT, i] + length * vectors[DIRECTION, i]
        x = party.lower[i] if x < party.lower[i] + 1e-11 else x
        vectors[TRIAL, i] = party.upper[i] if x > party.upper[i] - 1e-11 else x


@inner
def _absorb(window: Workspace, party: Party, who: int, lane: int, tolerance: float) -> None:
    """Move to the point that a lane has just tried, or try a shorter step."""
    me, vectors = party.climbers[who], party.vectors[who]
    results, size = window.results, window.size
    value, missed, change = -results[JOINT, lane], 0.0, party.work[4, 0, :size]
    for row in range(party.enforced):
        missed += max(0.0, -results[LIMITS + row, lane])
    _pull(window, party, who, lane, change)
    is_finite = np.isfinite(value + missed + dot(change, change))
    rise = value - me.value + me.penalty * (missed - me.missed)
    me.moved = me.stalled = 0
    if me.state == NEW:
        if not is_finite:
            dismiss(party, who)
            return
        me.state = CLIMBING
    elif me.state == RESTORING:
        if not (is_finite and missed < me.missed):
            dismiss(party, who)
            return
    elif (
        is_finite
        and missed < max(0.05, me.missed)
        and rise <= 1e-4 * me.length * me.slope + 1e-14 * abs(value)
    ):
        step, expected = party.work[4, 1, :size], party.work[4, 2, :size]
        for i in range(size):
            change[i] -= _own_pull(party, who, i)
            step[i] = me.length * vectors[DIRECTION, i]
            expected[i] = me.length * vectors[EXPECTED, i]
        update_inverse(party.inverse[who], step, change, expected, party.work[4, 3])
        me.updates += 1
        me.stalled = me.length < 1 and -rise < tolerance
    else:
        best = -0.5 * me.slope * me.length / (rise - me.slope * me.length)
        me.length *= min(0.5, max(0.1, best)) if is_finite and best > 0 else 0.25
        me.stalled = -me.length * me.slope < max(tolerance, 1e-10) or me.length < 1e-12
        _place_trial(party, who)
        return
    me.moved, me.value, me.missed = 1, value, missed
    me.of_returns, me.persistence = results[OF_RETURNS, lane], results[PERSISTENCE, lane]
    for row in range(party.enforced):
        party.margins[who, row] = results[LIMITS + row, lane]
        for i in range(size):
            party.normals[who, row, i] = results[LIMITS + window.limit_count + row * size + i, lane]
    for i in range(size):
        vectors[POINT, i] = vectors[TRIAL, i]
        vectors[GRADIENT, i] = -results[len(results) - size + i, lane]
        party.margins[who, party.enforced + i] = vectors[POINT, i] - party.lower[i]
        party.margins[who, party.enforced + size + i] = party.upper[i] - vectors[POINT, i]


@inner
def _aim(party: Party, who: int) -> None:
    """The next step, and the gain that it promises."""
    me, vectors = party.climbers[who], party.vectors[who]
    prices, size = party.prices[who], len(party.lower)
    direction, gradient, expected = vectors[DIRECTION], vectors[GRADIENT], vectors[EXPECTED]
    for i in range(size):
        direction[i] = 0.0 if me.state == RESTORING else -dot(party.inverse[who, i], gradient)
    normals = party.normals[who]
    constrained_step(
        party.inverse[who], normals, party.margins[who], direction, prices, party.active, party.work
    )
    me.penalty, me.length = 0.0, 1.0
    for row in range(party.enforced):
        me.penalty = max(me.penalty, 1.2 * prices[row])
    for i in range(size):
        at_lower, at_upper = prices[party.enforced + i], prices[party.enforced + size + i]
        if at_lower > 0 or at_upper > 0:
            direction[i] = (party.lower[i] if at_lower > 0 else party.upper[i]) - vectors[POINT, i]
        expected[i] = at_lower - at_upper - _own_pull(party, who, i)
        reach = max(0.15, 0.3 * abs(vectors[POINT, i]))  # far from a peak, long steps mislead
        me.length = min(me.length, reach / (abs(direction[i]) + 1e-300))
    me.slope = dot(gradient, direction) - me.penalty * me.missed
    me.gain = -me.slope - 0.5 * dot(direction, expected)
    _place_trial(party, who)


@inner
def _decide(
    window: Workspace, party: Party, who: int, n: int, tolerance: float, budget: int
) -> None:
    """After a step or a stall: step again, look at the curvature again, or stop."""
    me = party.climbers[who]
    if me.state == RESTORING and me.missed <= FEASIBLE:
        me.state = ARRIVED if me.steps < budget else EXHAUSTED
        return
    if me.age == NEVER or me.updates > 12 + 2 * window.size:
        _measure(window, party, who, n)
    if not me.stalled:
        _aim(party, who)
    if me.state == RESTORING:
        return
    while me.stalled or not me.gain > tolerance:
        is_near = me.gain < 30 * tolerance
        if is_near and me.updates <= 4:
            break
        if me.checked - me.value < 10 * tolerance:  # a fresh look has not helped
            if is_near or me.frozen:
                break
            me.frozen = 1  # on a kink: leave the mean where it is, and finish the rest
        _measure(window, party, who, n)
        _aim(party, who)
        me.stalled = 0
    else:
        if me.steps < budget:
            return
    me.state = ARRIVED if me.steps < budget else EXHAUSTED
    if me.missed > FEASIBLE:
        me.state = RESTORING
        _aim(party, who)


@inner
def _join_another(party: Party, who: int) -> None:
    """End a climb that is plainly on the last slope of a peak that another has reached.

    In a quadratic bowl the next step gains the whole height that is left, and the slope toward
    the peak is twice that height.
    """
    me, vectors = party.climbers[who], party.vectors[who]
    for other in range(len(party.climbers)):
        height = me.value - party.climbers[other].value
        if party.climbers[other].state == ARRIVED and 0.4 * height < me.gain < 1.3 * height < 1.5:
            slope = 0.0
            for i in range(len(party.lower)):
                slope += vectors[GRADIENT, i] * (vectors[POINT, i] - party.vectors[other, POINT, i])
            if 0.9 * height < slope < 2.4 * height:
                merge(party, who, other)
                return


@inner
def climb(window: Workspace, party: Party, n: int, tolerance: float, budget: int) -> None:
    """Take every enlisted climber to its peak. Those far below the best need less care."""
    climbers, lanes = party.climbers, party.lanes
    while True:
        busy, best = 0, np.inf
        for who in range(len(climbers)):
            if climbers[who].state < ARRIVED and busy < LANES:
                lanes[busy] = who
                busy += 1
            if climbers[who].state != NEW and climbers[who].missed <= FEASIBLE:
                best = min(best, climbers[who].value)
        if not busy:
            return
        for lane in range(LANES):
            place_point(window, lane, party.vectors[lanes[min(lane, busy - 1)], TRIAL])
        run(window, n, 0)
        for lane in range(busy):
            climbers[lanes[lane]].steps += 1
            _absorb(window, party, lanes[lane], lane, tolerance)
        for lane in range(busy):
            me = climbers[lanes[lane]]
            if me.state != LOST and (me.moved or me.stalled):
                needed = max(tolerance, 1e-3 * min(me.value - best, 5.0))
                _decide(window, party, lanes[lane], n, needed, budget)
                if me.state == CLIMBING:
                    _join_another(party, lanes[lane])
