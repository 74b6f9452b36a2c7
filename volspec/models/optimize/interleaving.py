"""Runs the searches of several blocks side by side, so that their requests fill the lanes.

One search mostly has only one or two points to evaluate. No number depends on which other searches
run beside it, or on how many lanes the processor has.
"""

from collections.abc import Sequence

from volspec.models.codegen.llvm_ops import LANES
from volspec.models.kernels.lanes import Lanes, run_likelihood
from volspec.models.kernels.windows import load_lane
from volspec.models.optimize.candidates import Search
from volspec.models.optimize.multistart import WindowBatch, fit_windows
from volspec.native import IntegerMatrix, entry, inner, resume

_FREE = -1
_SEARCH, _SLOT = range(2)  # the rows of `served`, which has a column for each lane


@inner
def _share_out(searches: Sequence[Search], first: int) -> int:
    """Gives each search its number of lanes, from `first` on. Returns who is first next time."""
    free, following = LANES, first
    for n in range(len(searches)):
        place = (first + n) % len(searches)
        search = searches[place]
        waiting = search.requests.count - search.requests.answered
        search.lane_count = min(free, waiting)
        if free:
            following = place + (waiting <= free)
        free -= search.lane_count
    return following


@inner
def _assign(search: Search, place: int, lane: int, served: IntegerMatrix) -> None:
    requests, arguments = search.requests, search.window.lanes.arguments
    served[_SEARCH][lane], served[_SLOT][lane] = place, requests.answered
    load_lane(search.window, lane)
    for i in range(search.size):
        arguments[i][lane] = requests.parameters[i][requests.answered]
    requests.answered += 1
    search.lane_count -= 1


@inner
def _fill_lanes(lanes: Lanes, searches: Sequence[Search], served: IntegerMatrix) -> int:
    """A lane that already holds a search's window serves it again. Returns the most days."""
    longest = 0
    for lane in range(LANES):
        served[_SEARCH][lane] = _FREE
    for place in range(len(searches)):
        search = searches[place]
        for lane in range(LANES if search.lane_count else 0):
            longest = max(longest, search.window.days)
            if search.lane_count and lanes.window_in[lane] == search.window.number:
                _assign(search, place, lane, served)
    lane = 0
    for place in range(len(searches)):
        while searches[place].lane_count:
            if served[_SEARCH][lane] == _FREE:
                _assign(searches[place], place, lane, served)
            lane += 1
    return longest


@entry
def run_searches(searches: Sequence[Search], batch: WindowBatch, served: IntegerMatrix) -> None:
    lanes, first = searches[0].window.lanes, 0
    while True:
        for place in range(len(searches)):
            search = searches[place]
            if not search.is_done and search.requests.answered == search.requests.count:
                starts = batch.starts[place]
                search.is_done = not resume(fit_windows(search, batch, starts), search.frames)
        first = _share_out(searches, first)
        longest = _fill_lanes(lanes, searches, served)
        if not longest:
            return
        run_likelihood(lanes, longest)
        for lane in range(LANES):
            if served[_SEARCH][lane] != _FREE:
                results, slot = (
                    searches[served[_SEARCH][lane]].requests.results,
                    served[_SLOT][lane],
                )
                for i in range(len(results)):
                    results[i][slot] = lanes.results[i][lane]
