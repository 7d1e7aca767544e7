"""Looks into a database."""

import sqlalchemy as sa

from modfolio.persistence.store import models
from modfolio.persistence.store.database import Database
from support.commands import column


def heads(ask):
    return column(ask, "SELECT scenario FROM v_scenarios WHERE head = 1")


def all_rows(db):
    with Database(db).engine.connect() as connection:
        tables = set(sa.inspect(connection).get_table_names()) - {models.VERSION_TABLE}
        return {
            t: sorted(map(repr, connection.exec_driver_sql(f"SELECT * FROM {t}"))) for t in tables
        }
