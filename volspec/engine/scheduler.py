"""Keeps the workers busy with a few datasets at a time, and passes each result to its callback."""

import contextlib
import queue
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from volspec.engine.workers import Task, Workers

# What a worker runs, and the function that receives the result.
TaskAndCallback = tuple[Task, Callable[[Any], None]]
# The generator is resumed when all the tasks that it yielded are done.
Steps = Generator[list[TaskAndCallback], None, None]

TICK_SECONDS = 0.2


@dataclass
class _ActivePipeline:
    steps: Steps
    pending: int = 0


class Scheduler:
    """All callbacks run on the thread that calls `run`, so nothing they touch needs a lock."""

    def __init__(self, workers: Workers, max_pipelines: int, tick: Callable[[], None]) -> None:
        self._workers, self._max_pipelines, self._tick = workers, max_pipelines, tick
        self._running: dict[Future[Any], tuple[_ActivePipeline, Callable[[Any], None]]] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._active_count = 0

    def run(self, waiting: Iterator[Steps]) -> None:
        try:
            while self._start_pipelines(waiting):
                # All that are ready, so that storing never holds up a dataset's next stage.
                for _ in range(max(1, self._finished.qsize())):
                    self._collect()
                self._tick()
        except BaseException:
            self._deliver_finished()
            raise

    def _start_pipelines(self, waiting: Iterator[Steps]) -> bool:
        """Start more pipelines only while workers would be idle, because each uses memory."""
        count = self._workers.count
        limit = min(count + 1, self._max_pipelines)
        while len(self._running) <= count and self._active_count < limit:
            steps = next(waiting, None)
            if steps is None:
                break
            self._active_count += 1
            self._resume(_ActivePipeline(steps))
        return bool(self._running)

    def _resume(self, pipeline: _ActivePipeline) -> None:
        tasks = next((tasks for tasks in pipeline.steps if tasks), None)
        if tasks is None:
            self._active_count -= 1
            return
        pipeline.pending = len(tasks)
        for task, receive in tasks:
            future = self._workers.submit(task)
            self._running[future] = (pipeline, receive)
            future.add_done_callback(self._finished.put)

    def _collect(self) -> None:
        try:
            future = self._finished.get(timeout=TICK_SECONDS)
        except queue.Empty:
            return
        pipeline, receive = self._running.pop(future)
        receive(self._workers.result(future))
        pipeline.pending -= 1
        if not pipeline.pending:
            self._resume(pipeline)

    def _deliver_finished(self) -> None:
        """Deliver the results that are ready, so that a failing run can still store them."""
        for future, (_, receive) in self._running.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                with contextlib.suppress(Exception):
                    receive(self._workers.result(future))
