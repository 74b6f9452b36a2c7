"""Where tasks run: on threads of this process, or on a Dask cluster."""

import contextlib
import os
import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

Task = Callable[[], Any]


class Workers(Protocol):
    @property
    def count(self) -> int:
        """How many tasks can run at once."""

    def submit(self, task: Task) -> Future[Any]: ...

    def result(self, future: Future[Any]) -> Any: ...


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Threads:
    """A pool of daemon threads. With ThreadPoolExecutor, Ctrl-C would wait for native code."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._tasks: queue.SimpleQueue[tuple[Future[Any], Task] | None] = queue.SimpleQueue()
        self._closed = False
        for _ in range(count):
            threading.Thread(target=self._run_tasks, name="volspec-worker", daemon=True).start()

    def submit(self, task: Task) -> Future[Any]:
        future: Future[Any] = Future()
        self._tasks.put((future, task))
        return future

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def close(self) -> None:
        self._closed = True
        for _ in range(self.count):
            self._tasks.put(None)

    def _run_tasks(self) -> None:
        while (item := self._tasks.get()) and not self._closed:
            _run_task(*item)
            del item  # or an idle thread would keep a dataset's arrays alive


def _run_task(future: Future[Any], task: Task) -> None:
    try:
        future.set_result(task())
    except BaseException as error:
        future.set_exception(error)


@contextlib.contextmanager
def threads(jobs: int) -> Iterator[Workers]:
    # How BLAS splits a product can change its last digit, and `jobs` must change no number.
    with threadpool_limits(1, "blas"), contextlib.closing(Threads(jobs)) as pool:
        yield pool
