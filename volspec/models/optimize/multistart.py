"""The search for the highest peak of each window in turn, in compiled code.

A likelihood can have several peaks, and which is highest changes as the window moves. So the best
few are followed from window to window, and every few days fresh starts look for new ones.
"""

import numpy as np

from volspec.models.codegen.jit import entry, inner, whole
from volspec.models.codegen.llvm_ops import LANES
from volspec.models.containers import BOUNDARY, CONVERGED, FAILED, Floats
from volspec.models.kernels.workspace import (
    JOINT,
    LIMITS,
    OF_RETURNS,
    PERSISTENCE,
    Integers,
    Workspace,
    is_degenerate,
    load,
    place_in_all_lanes,
    run,
)
from volspec.models.optimize.candidates import (
    ARRIVED,
    EXHAUSTED,
    FEASIBLE,
    LOST,
    NEVER,
    POINT,
    SAME_PEAK,
    Party,
    dismiss,
    enlist,
    leader,
    thin_out,
    vacancy,
)
from volspec.models.optimize.nonsmooth import enlist_nearby
from volspec.models.optimize.qp import copy
from volspec.models.optimize.sqp import climb

SCOUT_OFTEN, SCOUT_SELDOM = 6, 24  # days: while several peaks compete, and while one stands alone
REMEASURE_EVERY = 25  # windows
TOLERANCE, FINE_TOLERANCE = 5e-5, 1e-13  # on the gain in log-likelihood that a step promises
STEPS, FINE_STEPS, SECOND_WINDS = 130, 10, 12
KINK_ROUNDS, KINK_HEIGHT = 10, 1.0
STATUS, VOTES = 3, 4  # the columns of a report after JOINT, OF_RETURNS and PERSISTENCE


@inner
def _send(party: Party, starts: Floats, first: int) -> int:
    """Enlist a start for each lane, skipping those that are NaN. Returns how many went."""
    sent = 0
    for n in range(first, first + min(LANES, len(starts))):
        start = starts[n % len(starts)]
        if not np.isnan(start[0]):
            who = vacancy(party)
            enlist(party, who, start, np.isnan(start[0]))
            party.climbers[who].votes = 1
            sent += 1
    return sent


@inner
def _resume(party: Party, who: int, remeasure: bool) -> None:
    me = party.climbers[who]
    me.age = NEVER if remeasure or me.age >= REMEASURE_EVERY else me.age + 1
    enlist(party, who, party.vectors[who, POINT], me.state != LOST)


@inner
def _climb(window: Workspace, party: Party, n: int) -> None:
    """Climb, and keep the best peaks that are sound. A short climb stays on a sound hill."""
    climb(window, party, n, TOLERANCE, whole(STEPS))
    for who in range(len(party.climbers)):
        party.climbers[who].vetted &= party.climbers[who].steps <= 6
        party.climbers[who].steps = 0
    while True:
        best = leader(party)
        if party.climbers[best].state == LOST or party.climbers[best].vetted:
            break
        party.climbers[best].vetted = 1
        if is_degenerate(window, party.vectors[best, POINT], n):
            dismiss(party, best)
    thin_out(party)


@inner
def _search_afresh(window: Workspace, party: Party, starts: Floats, n: int, agreement: int) -> None:
    """Try starts until `agreement` more of them have reached the best peak than have not, or
    half as many again have reached it in all."""
    sent = 0
    for first in range(0, len(starts), LANES):
        sent += _send(party, starts, first)
        _climb(window, party, n)
        best, votes = party.climbers[leader(party)], 0
        for who in range(len(party.climbers)):  # the small peaks on kinks count as one hill
            me = party.climbers[who]
            is_beside = (me.frozen or best.frozen) and me.value < best.value + KINK_HEIGHT / 4
            votes += me.votes if is_beside or me.value == best.value else 0
        if 2 * votes - sent >= agreement or 2 * votes >= 3 * agreement:
            return


@inner
def _rivals(party: Party) -> int:
    count = -1
    for who in range(len(party.climbers)):
        count += party.climbers[who].state != LOST
    return count


@inner
def _meets_kinks(party: Party) -> bool:
    for who in range(len(party.climbers)):
        if party.climbers[who].state != LOST and party.climbers[who].frozen:
            return True
    return False


@inner
def _search_kinks(window: Workspace, party: Party, n: int) -> None:
    """Climb from high places near the leader, for longer the more peaks compete."""
    misses = 0
    for attempt in range(KINK_ROUNDS):
        before = party.climbers[leader(party)].value
        enlist_nearby(window, party, n, attempt, KINK_HEIGHT if _rivals(party) > 1 else 0.05)
        _climb(window, party, n)
        misses += before - party.climbers[leader(party)].value < 5 * SAME_PEAK
        if misses > min(_rivals(party), 3):
            return


@inner
def _finish(window: Workspace, party: Party, n: int, is_first: bool) -> None:
    """Give a leader that ran out of steps more of them, until it gains nothing worth having."""
    for wind in range(SECOND_WINDS * LANES):
        best = leader(party)
        me = party.climbers[best]
        if me.state != EXHAUSTED:
            break
        before = me.value
        _resume(party, best, me.state != LOST)
        _climb(window, party, n)
        if me.state == EXHAUSTED and before - me.value < 5 * SAME_PEAK:
            me.state = ARRIVED
        elif me.state == EXHAUSTED and wind % SECOND_WINDS == SECOND_WINDS - 1:
            dismiss(party, best)
    best = leader(party)
    if is_first and party.climbers[best].state == ARRIVED and not party.climbers[best].frozen:
        _resume(party, best, is_first)
        climb(window, party, n, FINE_TOLERANCE, whole(FINE_STEPS))
        party.climbers[best].frozen = 0  # at this precision a stall is rounding, not a kink
        if party.climbers[best].state == EXHAUSTED:
            party.climbers[best].state = ARRIVED


@inner
def _report(party: Party, point: Floats, report: Floats) -> None:
    who = leader(party)
    me = party.climbers[who]
    if me.state != ARRIVED:
        return
    copy(party.vectors[who, POINT], point)
    report[JOINT], report[OF_RETURNS] = -me.value, me.of_returns
    report[PERSISTENCE], report[STATUS] = me.persistence, CONVERGED
    report[VOTES] = 0 if me.frozen else me.votes
    for row in range(party.margins.shape[1]):
        normal, moves = party.normals[who, row], False
        for i in range(len(normal)):
            moves |= abs(normal[i]) > 1e-9  # IGARCH's persistence is 1 wherever it is
        if moves and party.margins[who, row] < 1e-8:
            report[STATUS] = BOUNDARY


@inner
def _report_hint(
    window: Workspace, party: Party, hint: Floats, n: int, point: Floats, report: Floats
) -> None:
    """Where the climb from a nested model's optimum led to nothing sound, that optimum stands."""
    place_in_all_lanes(window, hint)
    run(window, n, 0)
    results = window.results
    is_better = report[STATUS] == FAILED or results[JOINT, 0] > report[JOINT] + 1e-7
    for row in range(party.enforced):
        is_better &= results[LIMITS + row, 0] >= -100 * FEASIBLE
    if is_better and np.isfinite(results[JOINT, 0]):
        copy(hint, point)
        for i in range(STATUS):
            report[i] = results[i, 0]
        report[STATUS], report[VOTES] = BOUNDARY, 0


@entry
def search_windows(
    window: Workspace,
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
    """Fit each window. Besides the `starts`, up to LANES hints[window] are tried, the best first.
    A peak is followed into the next window only while its log-likelihood is above `to_beat`."""
    climbers, scout_on, next_start, followed = party.climbers, 0, 0, False
    for fit in range(len(spans)):
        first, last = spans[fit, 0], spans[fit, 1]
        n, reports[fit, STATUS] = last - first + 1, FAILED
        for who in range(len(climbers)):
            climbers[who].votes = 0
            if not followed:
                dismiss(party, who)
            elif climbers[who].state != LOST:
                _resume(party, who, climbers[who].updates > 3)
        hinted = _send(party, hints[fit], whole(0))
        if not (hinted or followed or len(starts)):
            continue
        load(window, data, first, last, last)
        is_cold = not followed or last - spans[fit - 1, 1] > 2 * SCOUT_OFTEN
        is_scouting = not is_cold and last >= scout_on
        if is_scouting:
            next_start += _send(party, starts, next_start)
        _climb(window, party, n)
        is_cold |= climbers[leader(party)].state == LOST
        if is_cold:
            _search_afresh(window, party, starts, n, agreement)
        if is_cold and (fit == 0 or len(starts) > 0) and _meets_kinks(party):
            _search_kinks(window, party, n)
        _finish(window, party, n, fit == 0)
        if is_cold or is_scouting:
            is_alone = not _rivals(party) and climbers[leader(party)].votes >= LANES
            scout_on = last + (SCOUT_SELDOM if is_alone else SCOUT_OFTEN)
        _report(party, points[fit], reports[fit])
        followed = reports[fit, STATUS] != FAILED and reports[fit, JOINT] > to_beat[fit] + SAME_PEAK
        if hinted:
            _report_hint(window, party, hints[fit, 0], n, points[fit], reports[fit])
