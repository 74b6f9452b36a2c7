"""The DuckDB file that holds results. Users query its views; the tables behind are private."""

from volspec.store.errors import QueryError, StoreBusy, StoreError, StoreMissing
from volspec.store.maintenance import drop
from volspec.store.reading import Reader, Rows, query, read, revision, user_query
from volspec.store.schema import FORMAT_VERSION, VIEWS

__all__ = [
    "FORMAT_VERSION",
    "VIEWS",
    "QueryError",
    "Reader",
    "Rows",
    "StoreBusy",
    "StoreError",
    "StoreMissing",
    "drop",
    "query",
    "read",
    "revision",
    "user_query",
]
