"""A query in a process of its own, so that no query can exhaust or hang the dashboard.

DuckDB's memory limit holds for all the threads that share a store. It does not count single large
values, nor what they become in Python. And some functions cannot be interrupted.
"""

import faulthandler
import os
import pickle
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from volspec.errors import VolspecError
from volspec.store.connection import READER_SETTINGS, Connection, StorePath, locate
from volspec.store.errors import QueryError, QueryTooLarge, StoreError
from volspec.store.reading import Rows, read, too_slow, user_result

SECONDS_TO_STOP = 2.0  # after the time limit, for DuckDB to stop by itself
_THREADS = 4  # each needs memory of its own


@dataclass(frozen=True)
class QueryLimits:
    rows: int
    seconds: float
    memory_mb: int  # for DuckDB's work
    result_mb: int  # for the rows, as Python values


def isolated_query(store: StorePath, sql: str, limits: QueryLimits) -> Rows:
    """Like `user_query`, with a limit on memory as well."""
    done = subprocess.run(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        input=pickle.dumps((locate(store), sql, limits)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
    )
    if done.stderr.startswith(b"Timeout"):
        raise too_slow(limits.seconds)
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise QueryError(
            f"The query ended abruptly, perhaps at the limit of {limits.memory_mb:,} MB of memory. "
            f"Ask for less, or use `volspec sql`.\n{last}"
        )
    answer = pickle.loads(done.stdout)
    if isinstance(answer, VolspecError):
        raise answer
    return answer


def serve() -> None:
    store, sql, limits = pickle.load(sys.stdin.buffer)
    answer: Rows | VolspecError
    try:
        answer = _answer(store, sql, limits)
    except (QueryTooLarge, MemoryError):
        answer = QueryError(
            f"The query was stopped at the limit of {limits.memory_mb:,} MB of memory. "
            "Filter it by study, model or horizon, or use `volspec sql`."
        )
    except QueryError as error:
        answer = error
    except VolspecError as error:
        answer = StoreError(str(error))  # not every subclass survives pickling
    sys.stdout.buffer.write(pickle.dumps(answer))


def _answer(store: Path, sql: str, limits: QueryLimits) -> Rows:
    threads = min(os.cpu_count() or 1, _THREADS)
    READER_SETTINGS.update(memory_limit=f"{limits.memory_mb}MB", threads=str(threads))
    with read(store) as reader:
        _cap_process(2 * limits.memory_mb * 10**6)
        # This ends the process even inside native code, or after the dashboard has gone.
        faulthandler.dump_traceback_later(limits.seconds + SECONDS_TO_STOP, exit=True)
        try:
            with user_result(reader.connection, sql, limits.seconds) as result:
                return _fetch(result, limits)
        finally:
            faulthandler.cancel_dump_traceback_later()


def _cap_process(more_bytes: int) -> None:
    """Make allocations fail beyond this many more bytes. Only Linux enforces such a limit."""
    if sys.platform == "linux":
        import resource

        data_pages = int(Path("/proc/self/statm").read_bytes().split()[5])
        most = data_pages * resource.getpagesize() + more_bytes
        now, ceiling = resource.getrlimit(resource.RLIMIT_DATA)
        if now == resource.RLIM_INFINITY or most < now:
            resource.setrlimit(resource.RLIMIT_DATA, (most, ceiling))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _fetch(result: Connection, limits: QueryLimits) -> Rows:
    columns = tuple(column[0] for column in result.description)
    rows: list[tuple[Any, ...]] = []
    room = limits.result_mb * 10**6
    while (row := result.fetchone()) is not None:
        if len(rows) == limits.rows:
            return Rows(columns, rows, truncated=True)
        room = _room_after(row, room)
        if room < 0:
            raise QueryError(
                f"The result is larger than the limit of {limits.result_mb:,} MB. "
                "Select fewer or shorter values, or use `volspec sql`."
            )
        rows.append(row)
    return Rows(columns, rows)


def _room_after(value: Any, room: int) -> int:
    room -= sys.getsizeof(value)
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list | tuple):
        for item in value:
            if room < 0:
                break
            room = _room_after(item, room)
    return room
