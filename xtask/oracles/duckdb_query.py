"""Runs the SQL of its argument in DuckDB, and prints the rows of the last statement with tabs between the columns."""

import sys

import duckdb

# Parquet is built in, so nothing needs to be fetched.
connection = duckdb.connect(config={"autoinstall_known_extensions": False})
connection.execute("SET enable_progress_bar = false")
for row in connection.execute(sys.argv[1]).fetchall():
    print(*row, sep="\t")
