"""Refusing SQL that writes, wherever in the text it stands.

DuckDB reports only the type of the outermost statement. A COPY inside EXPLAIN or WITH, or one of a
PIVOT, has the type of a query. So this reads DuckDB's tokens. The connection would stop such a
statement too: see `connection.reading`.
"""

import re
from collections.abc import Iterator
from itertools import accumulate

import duckdb

from volspec.store.connection import Connection
from volspec.store.errors import QueryError

# DESCRIBE, SHOW and SUMMARIZE parse as SELECT, and PIVOT as MULTI.
_QUERIES = {"SELECT", "EXPLAIN", "MULTI"}
_USE_FILES = {"ATTACH", "COPY", "DETACH", "EXPORT", "IMPORT", "INSTALL"}
_CHANGE_DATA = {"ALTER", "CREATE", "DELETE", "DROP", "INSERT", "MERGE", "TRUNCATE", "UPDATE"}
_CHANGE_STATE = {"CHECKPOINT", "EXECUTE", "FORCE", "LOAD", "PREPARE", "RESET", "SET", "VACUUM"}

# DuckDB's parser takes these for spaces, but its tokenizer does not.
_SPACES = re.compile("[\xa0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff]")
_WORD = re.compile(rb"[\w$\x80-\xff]+|.", re.DOTALL)
_READ_ONLY = "The store is read-only here. Give a query, such as SELECT."


def refuse_file_access(sql: str) -> None:
    """Temporary tables, variables and several statements pass, as they change no file."""
    if _USE_FILES.intersection(_verbs(sql)):
        raise QueryError(
            f"{_READ_ONLY} To save its result, use `volspec sql --format csv` or DataFrame.to_csv."
        )


def require_one_query(connection: Connection, sql: str) -> None:
    refuse_file_access(sql)
    statements = connection.extract_statements(sql)
    if len(statements) != 1:
        raise QueryError(f"Give exactly one query; this text holds {len(statements)}.")
    changes = (_CHANGE_DATA | _CHANGE_STATE).intersection(_verbs(sql))
    if changes or statements[0].type.name not in _QUERIES:
        raise QueryError(_READ_ONLY)


def _words(sql: str) -> list[str]:
    """Each token in capitals, without comments. A quoted text or name is only its opening mark."""
    text = _SPACES.sub(" ", sql)
    try:
        data = text.encode()  # the offsets count bytes
    except UnicodeEncodeError:
        raise QueryError("The query has bytes that are not text. Write it in UTF-8.") from None
    starts = (at for at, kind in duckdb.tokenize(text) if kind != duckdb.token_type.comment)
    return [word[0].upper().decode() for at in starts if (word := _WORD.match(data, at))]


def _verbs(sql: str) -> Iterator[str]:
    """The first word of every statement, also of those inside EXPLAIN, PREPARE and WITH."""
    words = [";", *_words(sql), ""]
    depths = list(accumulate((word == "(") - (word == ")") for word in words))
    for start in range(1, len(words)):
        before = words[max(start - 2, 0) : start]
        if before[-1] != ";" and before not in (["AS", "("], ["MATERIALIZED", "("]):
            continue
        at = start
        try:
            while words[at] in ("EXPLAIN", "PREPARE"):
                yield words[at]
                if words[at] == "PREPARE":
                    at = words.index("AS", at) + 1
                    continue
                at += 2 if words[at + 1] in ("ANALYZE", "ANALYSE") else 1
                if words[at] == "(":  # its options
                    at = depths.index(depths[at] - 1, at) + 1
        except ValueError:  # a syntax error, which DuckDB will explain
            continue
        yield words[at]
