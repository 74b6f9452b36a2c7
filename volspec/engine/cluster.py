"""Workers on a Dask cluster. A task carries its data, so they need no shared disk."""

import contextlib
import functools
import logging
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from volspec.engine.workers import Task, Workers
from volspec.errors import VolspecError
from volspec.models.version import NUMERICS_VERSION
from volspec.store.connection import Notify

if TYPE_CHECKING:
    from distributed import Client

CODE = f"{version('volspec')} (numerics {NUMERICS_VERSION})"
CONNECT_SECONDS = 10
RESUME = "Finished work is stored: repeat the command to go on."
SAME_VOLSPEC = "The scheduler and every worker need the same volspec[dask] as this machine."


@functools.cache
def _limit_blas() -> None:
    threadpool_limits(1, "blas")  # a worker must give the same numbers as a local run


def _perform(expected: str, task: Task) -> Any:
    # Checked for each task, because workers may join at any time.
    if expected != CODE:
        raise VolspecError(f"A worker has volspec {CODE}, not {expected}. {SAME_VOLSPEC}")
    _limit_blas()
    return task()


class Cluster:
    def __init__(self, client: "Client") -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._count, self._counted_at = 1, float("-inf")

    @property
    def count(self) -> int:
        if time.monotonic() - self._counted_at > 5:
            with self._failures():
                self._count = max(sum(self._client.nthreads().values()), 1)
            self._counted_at = time.monotonic()
        return self._count

    def submit(self, task: Task) -> Future[Any]:
        with self._failures(), warnings.catch_warnings():
            # Data sent inside its task survives the death of a worker; scattered data would not.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(functools.partial(_perform, CODE, task))

    def result(self, future: Future[Any]) -> Any:
        with self._failures():
            return future.result()

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            yield
        except KilledWorker as error:
            raise VolspecError(
                f"Several workers died on the same task. {SAME_VOLSPEC} They may also be short of "
                f"memory. {RESUME}"
            ) from error
        except Exception as error:
            lost = isinstance(error, CancelledError | CommClosedError)
            if lost or self._client.status != "running":
                raise VolspecError(f"The Dask scheduler was lost. {RESUME}") from error
            if isinstance(error, ImportError) or "deserializ" in str(error):
                raise VolspecError(f"The cluster could not read a task. {SAME_VOLSPEC}") from error
            raise


@contextlib.contextmanager
def cluster(address: str, notify: Notify) -> Iterator[Workers]:
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError as error:
        raise VolspecError(
            "--scheduler needs Dask: install volspec with its extra [dask]."
        ) from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise VolspecError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from error
    # Dask would log tracebacks for the failures that `Cluster` already explains.
    with silence_logging_cmgr(logging.CRITICAL), client:
        if not client.nthreads():
            notify(f"Waiting for a worker. Start one with `dask worker {address}`.")
        yield Cluster(client)
