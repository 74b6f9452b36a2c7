"""Results put into words, tables and charts. Everything here reads only the store."""
