"""How a search gets its points evaluated: it states them, and is suspended until that is done."""

from collections.abc import Sequence

import numpy as np

from volspec.models.kernels.lanes import KernelResults, Lanes
from volspec.native import Matrix, Struct, Suspends, Tensor, Vector, inner

# How many candidates of one search take a step together. It is the same on every processor.
TOGETHER = 4


class Requests(Struct):
    count: int
    answered: int
    parameters: Matrix  # [parameter, slot]
    results: Matrix  # [result, slot]; the rest are slices of it, as in `KernelResults`
    objective: Vector
    returns_loglik: Vector
    persistence: Vector
    constraints: Matrix
    jacobian: Tensor
    gradient: Matrix


def new_requests(lanes: Lanes, searches: int) -> Sequence[Requests]:
    slots = max(TOGETHER, lanes.size)
    results = np.empty((searches, len(lanes.results), slots))
    return Requests.many(
        searches,
        parameters=np.zeros((searches, lanes.size, slots)),
        results=results,
        **KernelResults.of(results, lanes.size)._asdict(),
    )


@inner
def set_slot(requests: Requests, slot: int, point: Vector) -> None:
    for i in range(len(requests.parameters)):
        requests.parameters[i][slot] = point[i]


@inner
def evaluate(requests: Requests, count: int) -> Suspends:
    """Fill the results of the first slots."""
    requests.count, requests.answered = count, 0
    yield
