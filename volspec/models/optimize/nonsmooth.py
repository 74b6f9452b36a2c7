"""Starts near a fit that ended on a kink.

A power below one puts a cusp in the likelihood wherever a shock is zero. Many of these are small
peaks, and no gradient leads from one to the next.
"""

import numpy as np

from volspec.models.codegen.jit import inner
from volspec.models.codegen.llvm_ops import LANES
from volspec.models.kernels.recursions import MEAN
from volspec.models.kernels.workspace import (
    JOINT,
    RECORD_BYTES,
    Workspace,
    place_in_all_lanes,
    place_point,
    run,
)
from volspec.models.optimize.candidates import POINT, Party, enlist, leader, vacancy

SCATTERED = 32
REACH = 1.5  # standard errors
OFF_THE_TIP = 1e-8  # so that rounding the returns does not change the likelihood


@inner
def _keep_highest(window: Workspace, party: Party, n: int) -> None:
    """Try the lanes' points, and note each lane's highest so far."""
    found, heights = party.work[0], party.work[1, 0]
    for lane in range(LANES):
        for i in range(window.size):
            x = window.arguments[i, lane]
            window.arguments[i, lane] = min(max(x, party.lower[i]), party.upper[i])
    run(window, n, 0)
    for lane in range(LANES):
        if window.results[JOINT, lane] > heights[lane]:
            heights[lane] = window.results[JOINT, lane]
            for i in range(window.size):
                found[lane, i] = window.arguments[i, lane]


@inner
def _scatter(window: Workspace, party: Party, n: int, first: int) -> None:
    """Points along the ridges of the leader's hill, each lane nearer than the last."""
    best = leader(party)
    centre, spread = party.vectors[best, POINT], party.measured[best]
    for trial in range(first, first + SCATTERED):
        lane = trial % LANES
        place_point(window, lane, centre)
        for i in range(window.size):
            if party.kinked[i]:
                error = np.sqrt(abs(spread[i, i])) + 1e-300
                offset = (2 * ((trial * np.sqrt(2.3 + i)) % 1) - 1) * REACH * 0.6**lane
                for j in range(window.size):
                    move = offset * spread[i, j] / error * min(1.0, 5 / np.sqrt(n) / error)
                    window.arguments[j, lane] += move if party.kinked[j] else 0.0
        if lane == LANES - 1:
            _keep_highest(window, party, n)


@inner
def _visit_cusps(window: Workspace, party: Party, n: int) -> None:
    """Each nearby mu that makes a shock zero, and a zero mean, on which quiet days pile up."""
    centre, lane = party.vectors[leader(party), POINT], 1
    place_in_all_lanes(window, centre)
    run(window, n, RECORD_BYTES)
    for i in range(window.size):
        window.arguments[i, 0] = 0.0 if party.kinked[i] else centre[i]
    for t in range(n):
        shock = window.rows[window.padding + t, 0] - window.records[t, MEAN, 0]
        if abs(shock) < REACH / np.sqrt(n):
            place_point(window, lane, centre)
            window.arguments[0, lane] += shock + OFF_THE_TIP
            lane += 1
        if lane == LANES or t == n - 1:
            _keep_highest(window, party, n)
            lane = 0


@inner
def enlist_nearby(window: Workspace, party: Party, n: int, attempt: int, within: float) -> None:
    """Up to LANES climbers, from the highest places found `within` that far below the leader."""
    found, heights = party.work[0], party.work[1, 0]
    for lane in range(LANES):
        heights[lane], found[lane, 0] = -party.climbers[leader(party)].value - within, np.nan
    if attempt % 3 == 1 and party.kinked[0]:  # the first parameter is mu, if there is one
        _visit_cusps(window, party, n)
    else:
        _scatter(window, party, n, attempt * SCATTERED)
    for lane in range(LANES):
        if not np.isnan(found[lane, 0]):
            enlist(party, vacancy(party), found[lane][: window.size], np.isnan(found[lane, 0]))
