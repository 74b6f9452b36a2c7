"""The climbers of one likelihood: where each stands, and which of them are worth keeping."""

from typing import NamedTuple

import numpy as np

from volspec.models.codegen.jit import inner
from volspec.models.codegen.llvm_ops import LANES
from volspec.models.containers import Floats
from volspec.models.kernels.workspace import Integers
from volspec.models.optimize.qp import copy

SIZE = 4 * LANES
FOLLOWED = LANES
FOLLOW_WITHIN = 4.0  # log-likelihood points below the best
SAME_PEAK = 2e-3

NEW, CLIMBING, RESTORING, ARRIVED, EXHAUSTED, LOST = range(6)
FEASIBLE = 1e-10
NEVER = 1 << 30

CLIMBER = np.dtype(
    [
        *((name, "f8") for name in ("value", "of_returns", "persistence", "missed", "checked")),
        *((name, "f8") for name in ("length", "slope", "gain", "penalty")),
        *((name, "i8") for name in ("state", "steps", "updates", "age", "frozen", "moved")),
        *((name, "i8") for name in ("stalled", "votes", "vetted")),
    ]
)
POINT, GRADIENT, DIRECTION, EXPECTED, TRIAL = range(5)  # a climber's vectors


class Party(NamedTuple):
    """The climbers. Constraints are rows: the model's own, then lower, then upper bounds."""

    climbers: np.ndarray
    vectors: Floats  # [climber, vector, parameter]
    inverse: Floats  # of the curvature, as updated
    measured: Floats  # the same, as last measured
    normals: Floats  # [climber, row, parameter]
    margins: Floats  # [climber, row]
    prices: Floats
    enforced: int  # how many of the model's own constraints hold
    lower: Floats
    upper: Floats
    kinked: np.ndarray
    lanes: Integers
    active: Integers
    work: Floats


def new_party(enforced: int, lower: Floats, upper: Floats, kinked: np.ndarray) -> Party:
    count, size = SIZE, len(lower)
    rows = enforced + 2 * size
    normals = np.zeros((count, rows, size))
    normals[:, enforced:] = np.vstack([np.eye(size), -np.eye(size)])
    return Party(
        climbers=np.zeros(count, CLIMBER),
        vectors=np.zeros((count, 5, size)),
        inverse=np.zeros((count, size, size)),
        measured=np.zeros((count, size, size)),
        normals=normals,
        margins=np.zeros((count, rows)),
        prices=np.zeros((count, rows)),
        enforced=enforced,
        lower=lower,
        upper=upper,
        kinked=kinked,
        lanes=np.zeros(LANES, np.int64),
        active=np.zeros(size + 1, np.int64),
        work=np.zeros((5, size + LANES, size + LANES)),
    )


@inner
def enlist(party: Party, who: int, point: Floats, is_warm: bool) -> None:
    """Start a climb. A warm one keeps the curvature last measured in that place."""
    me = party.climbers[who]
    copy(point, party.vectors[who, TRIAL])
    me.state, me.steps, me.updates, me.frozen, me.checked = NEW, 0, 0, 0, np.inf
    if is_warm:
        for i in range(len(point)):
            copy(party.measured[who, i], party.inverse[who, i])
    else:
        me.age, me.votes, me.vetted = NEVER, 0, 0
        for row in range(party.enforced):
            party.prices[who, row] = 0.0


@inner
def vacancy(party: Party) -> int:
    who = 0
    while party.climbers[who].state != LOST:
        who += 1
    return who


@inner
def leader(party: Party) -> int:
    best = 0
    for who in range(len(party.climbers)):
        if party.climbers[who].value < party.climbers[best].value:
            best = who
    return best


@inner
def dismiss(party: Party, who: int) -> None:
    me = party.climbers[who]
    me.state, me.value, me.votes = LOST, np.inf, 0


@inner
def merge(party: Party, who: int, other: int) -> None:
    """A peak has a vote for each start that has reached it."""
    party.climbers[other].votes += party.climbers[who].votes
    dismiss(party, who)


@inner
def thin_out(party: Party) -> None:
    """Keep the best few distinct peaks."""
    climbers, best = party.climbers, party.climbers[leader(party)].value
    for who in range(len(climbers)):
        for other in range(len(climbers) if climbers[who].state != LOST else 0):
            gap = climbers[who].value - climbers[other].value
            if other != who and 0 <= gap < SAME_PEAK + 0.01 * (climbers[other].value - best):
                merge(party, who, other)
    for who in range(len(climbers)):
        ahead = 0
        for other in range(len(climbers) if climbers[who].state != LOST else 0):
            ahead += climbers[other].value < climbers[who].value
        if ahead >= FOLLOWED or not climbers[who].value < best + FOLLOW_WITHIN:
            dismiss(party, who)
