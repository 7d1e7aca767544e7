"""Looks into a database, or fills one."""

import sqlite3
from contextlib import closing

import sqlalchemy as sa
from survey import unpack_database

from modfolio.persistence.store import models
from modfolio.persistence.store.database import Database, migrate
from modfolio.persistence.store.rows import insert_many
from support.commands import column


def heads(ask):
    return column(ask, "SELECT scenario FROM v_scenarios WHERE head = 1")


def all_rows(db):
    with Database(db).engine.connect() as connection:
        tables = set(sa.inspect(connection).get_table_names()) - {models.VERSION_TABLE}
        return {
            t: sorted(map(repr, connection.exec_driver_sql(f"SELECT * FROM {t}"))) for t in tables
        }


def fill_as_released(db, revision):
    """The rows that the release stored, in those tables that the revision has."""
    unpack_database("released.sqlite")
    with (
        Database(db).engine.connect() as connection,
        closing(sqlite3.connect("released.sqlite")) as source,
    ):
        if connection.dialect.name == "sqlite":  # or each row would be committed by itself
            connection.exec_driver_sql("BEGIN")
        migrate(connection, revision)
        present = set(sa.inspect(connection).get_table_names())
        for table in (table for table in models.metadata.sorted_tables if table.name in present):
            rows = source.execute(f"SELECT * FROM {table.name}")
            insert_many(
                connection, table, [column[0] for column in rows.description], rows.fetchall()
            )
            if "id" in table.c and connection.dialect.name == "postgresql":
                sequence = f"pg_get_serial_sequence('{table.name}', 'id')"
                connection.exec_driver_sql(f"SELECT setval({sequence}, MAX(id)) FROM {table.name}")
        connection.commit()
