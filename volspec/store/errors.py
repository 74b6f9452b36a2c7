"""What can be wrong with a store, as opposed to with a query or a spec."""

from volspec.errors import VolspecError


class StoreError(VolspecError):
    """The store cannot be used: a foreign file, a newer format, a full disk."""


class StoreMissing(StoreError):
    """There is no store at the path yet."""


class StoreInaccessible(StoreError):
    """The system refuses to open the file, which says nothing about its content."""


class StoreBusy(StoreError):
    """Another program holds the store open in a way that excludes us."""

    def __init__(self, fact: str) -> None:
        super().__init__(f"{fact} Try again when it is closed there.")
        self.fact = fact


class QueryError(VolspecError):
    """A query is faulty, not read-only, or over its time limit."""


class QueryTooLarge(QueryError):
    """A query needs more memory than it may have."""
