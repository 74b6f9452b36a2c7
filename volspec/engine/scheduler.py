"""Keeps the workers busy with a few datasets at a time, and hands each result back as it comes."""

import contextlib
import queue
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from volspec.engine.workers import Task, Workers

Errand = tuple[Task, Callable[[Any], None]]  # what a worker runs, and who gets the result
Steps = Generator[list[Errand], None, None]  # resumed when all the errands it yielded are done

TICK_SECONDS = 0.2


@dataclass
class _Flow:
    steps: Steps
    awaited: int = 0


class Scheduler:
    """All callbacks run on the thread that calls `run`, so nothing they touch needs a lock."""

    def __init__(self, workers: Workers, most_flows: int, tick: Callable[[], None]) -> None:
        self._workers, self._most_flows, self._tick = workers, most_flows, tick
        self._running: dict[Future[Any], tuple[_Flow, Callable[[Any], None]]] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._flows = 0

    def run(self, waiting: Iterator[Steps]) -> None:
        try:
            while self._admit(waiting):
                self._collect()
                self._tick()
        except BaseException:
            self._salvage()
            raise

    def _admit(self, waiting: Iterator[Steps]) -> bool:
        """Begin further flows, but only while workers would be idle: each one costs memory."""
        count = self._workers.count
        while len(self._running) <= count and self._flows < min(count + 1, self._most_flows):
            steps = next(waiting, None)
            if steps is None:
                break
            self._flows += 1
            self._resume(_Flow(steps))
        return bool(self._running)

    def _resume(self, flow: _Flow) -> None:
        errands = next((errands for errands in flow.steps if errands), None)
        if errands is None:
            self._flows -= 1
            return
        flow.awaited = len(errands)
        for task, receive in errands:
            future = self._workers.submit(task)
            self._running[future] = (flow, receive)
            future.add_done_callback(self._finished.put)

    def _collect(self) -> None:
        try:
            future = self._finished.get(timeout=TICK_SECONDS)
        except queue.Empty:
            return
        flow, receive = self._running.pop(future)
        receive(self._workers.result(future))
        flow.awaited -= 1
        if not flow.awaited:
            self._resume(flow)

    def _salvage(self) -> None:
        """Hand over the results that are ready, so that a run that is ending can store them."""
        for future, (_, receive) in self._running.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                with contextlib.suppress(Exception):
                    receive(future.result())
