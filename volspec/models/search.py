"""The search for the highest peak of each window in turn, in compiled code.

A likelihood can have several peaks, and which is highest changes as the window moves. So the best
few are followed from window to window, and every few days fresh starts look for new ones.
"""

import numpy as np

from volspec.models.climb import ARRIVED, EXHAUSTED, LOST, NEVER, POINT, Party, climb, enlist
from volspec.models.jit import entry, inner
from volspec.models.quadratic import copy
from volspec.models.results import BOUNDARY, CONVERGED, FAILED, Floats
from volspec.models.vector_ir import LANES
from volspec.models.window import Integers, Window, load

PARTY_SIZE = 4 * LANES
FOLLOWED = LANES
FOLLOW_WITHIN = 4.0  # log-likelihood points below the best
SAME_PEAK = 2e-3
SCOUT_EVERY = 6  # days
REMEASURE_EVERY = 25  # windows
TOLERANCE, FINE_TOLERANCE = 5e-5, 1e-13  # on the gain in log-likelihood that a step promises
STEPS, FINE_STEPS = 150, 2000
JOINT, OF_RETURNS, PERSISTENCE, STATUS = range(4)  # the columns of a report


@inner
def _best(party: Party) -> int:
    best = 0
    for who in range(len(party.climbers)):
        if party.climbers[who].value < party.climbers[best].value:
            best = who
    return best


@inner
def _dismiss(party: Party, who: int) -> None:
    party.climbers[who].state, party.climbers[who].value = LOST, np.inf


@inner
def _thin_out(party: Party) -> None:
    """Keep the best few distinct peaks."""
    climbers, best = party.climbers, party.climbers[_best(party)].value
    for who in range(len(climbers)):
        for other in range(len(climbers)):
            gap = climbers[who].value - climbers[other].value
            if other != who and 0 <= gap < SAME_PEAK + 0.01 * (climbers[other].value - best):
                _dismiss(party, who)
    for who in range(len(climbers)):
        ahead = 0
        for other in range(len(climbers)):
            ahead += climbers[other].value < climbers[who].value
        if ahead >= FOLLOWED or not climbers[who].value < best + FOLLOW_WITHIN:
            _dismiss(party, who)


@inner
def _send(party: Party, starts: Floats, first: int, count: int) -> int:
    """Enlist starts, skipping those that are NaN. Returns how many went."""
    who, sent = 0, 0
    for n in range(first, first + min(count, len(starts))):
        start = starts[n % len(starts)]
        if not np.isnan(start[0]):
            while party.climbers[who].state != LOST:
                who += 1
            enlist(party, who, start, np.isnan(start[0]))
            sent += 1
    return sent


@inner
def _search_afresh(window: Window, party: Party, starts: Floats, n: int, agreement: int) -> None:
    """Try starts until `agreement` more of them have reached the best peak than have not."""
    record, lead = np.inf, 0
    for first in range(0, len(starts), LANES):
        sent = _send(party, starts, first, LANES)
        climb(window, party, n, TOLERANCE, STEPS)
        best, reached = party.climbers[_best(party)].value, 0
        for who in range(len(party.climbers)):
            reached += party.climbers[who].value < best + 5 * SAME_PEAK
        if best < record - 5 * SAME_PEAK:
            lead = 2 * reached - first - sent
        else:
            lead += 2 * (reached - 1) - sent
        record = best
        _thin_out(party)
        if lead >= agreement:
            return


@inner
def _report(party: Party, who: int, point: Floats, report: Floats) -> None:
    me = party.climbers[who]
    copy(party.vectors[who, POINT], point)
    report[JOINT], report[OF_RETURNS], report[PERSISTENCE] = (
        -me.value,
        me.of_returns,
        me.persistence,
    )
    report[STATUS] = CONVERGED if me.state == ARRIVED else FAILED
    for row in range(party.margins.shape[1]):
        normal, moves = party.normals[who, row], False
        for i in range(len(normal)):
            moves |= abs(normal[i]) > 1e-9  # IGARCH's persistence is 1 wherever it is
        if me.state == ARRIVED and moves and party.margins[who, row] < 1e-8:
            report[STATUS] = BOUNDARY


@entry
def search_windows(
    window: Window,
    party: Party,
    data: Floats,
    spans: Integers,
    starts: Floats,
    agreement: int,
    hints: Floats,
    to_beat: Floats,
    points: Floats,
    reports: Floats,
) -> None:
    """Fit each window. Besides the `starts`, up to LANES hints[window] are tried, and a peak is
    followed into the next window only while its log-likelihood is above to_beat[window]."""
    climbers, scouted, next_start, followed = party.climbers, 0, 0, 0
    for who in range(len(climbers)):
        _dismiss(party, who)
    for fit in range(len(spans)):
        first, last = spans[fit, 0], spans[fit, 1]
        n, reports[fit, STATUS] = last - first + 1, FAILED
        sent = _send(party, hints[fit], np.int64(0), np.int64(LANES))
        if not (sent or followed or len(starts)):
            continue
        is_cold = not followed or last - spans[fit - 1, 1] > 2 * SCOUT_EVERY
        load(window, data, first, last, last)
        for who in range(len(climbers)):
            me = climbers[who]
            if ARRIVED <= me.state < LOST:
                me.age = NEVER if me.age >= REMEASURE_EVERY or me.updates > 3 else me.age + 1
                enlist(party, who, party.vectors[who, POINT], me.state < LOST)
        if len(starts) and not is_cold and last - scouted >= SCOUT_EVERY:
            _send(party, starts, next_start, np.int64(LANES))
            scouted, next_start = last, next_start + LANES
        climb(window, party, n, TOLERANCE, STEPS)
        _thin_out(party)
        is_cold |= climbers[_best(party)].state == LOST
        if is_cold:
            _search_afresh(window, party, starts, n, agreement)
            scouted = last
        best = _best(party)
        if climbers[best].state != LOST and (fit == 0 or climbers[best].state == EXHAUSTED):
            climbers[best].age = NEVER
            enlist(party, best, party.vectors[best, POINT], climbers[best].state < LOST)
            climb(window, party, n, FINE_TOLERANCE if fit == 0 else TOLERANCE, FINE_STEPS)
        if climbers[_best(party)].state != LOST:
            _report(party, _best(party), points[fit], reports[fit])
        followed = reports[fit, STATUS] != FAILED and reports[fit, JOINT] > to_beat[fit] + SAME_PEAK
        for who in range(0 if followed else len(climbers)):
            _dismiss(party, who)
