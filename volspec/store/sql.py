"""Small pieces of SQL: quoting where parameters are not allowed, and bulk inserts."""

from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from volspec.store.views.declaration import PRIVATE

if TYPE_CHECKING:
    import pyarrow as pa


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def append(connection: DuckDBPyConnection, table: str, rows: "pa.Table") -> None:
    """Add rows to a private table. Columns match by name, and absent ones are NULL."""
    if rows.num_rows:
        connection.register("incoming", rows)
        columns = ", ".join(map(_stored, rows.schema))
        connection.execute(f"INSERT INTO {PRIVATE}.{table} BY NAME SELECT {columns} FROM incoming")
        connection.unregister("incoming")


def _stored(column: "pa.Field") -> str:
    name = identifier(column.name)
    # DuckDB 1.0 cannot read a column whose lists are all empty, so each begins with a NULL.
    return f"list_prepend(NULL, {name}) AS {name}" if column.type.num_fields else name


def next_id(connection: DuckDBPyConnection, table: str, column: str) -> int:
    [(last,)] = connection.execute(f"SELECT max({column}) FROM {PRIVATE}.{table}").fetchall()
    return (last or 0) + 1
