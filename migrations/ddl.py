"""Statements that the revisions write once for both databases."""

import re

from alembic import op


def _on_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def execute(script: str) -> None:
    """Runs statements that are separated by semicolons."""
    spellings = {
        "serial_key": "INTEGER NOT NULL PRIMARY KEY" if _on_sqlite() else "SERIAL PRIMARY KEY",
        "real": "DOUBLE" if _on_sqlite() else "DOUBLE PRECISION",
        "bytes": "BLOB" if _on_sqlite() else "BYTEA",
        "clustered": "WITHOUT ROWID" if _on_sqlite() else "",
    }
    for statement in filter(str.strip, script.format(**spellings).split(";")):
        op.get_bind().exec_driver_sql(statement)


def make_append_only(*tables: str) -> None:
    connection, refusal = op.get_bind(), "stored versions and events are never changed"
    if not _on_sqlite():
        connection.exec_driver_sql(
            "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION '{refusal}'; END $$"
        )
    action = (
        f"BEGIN SELECT RAISE(ABORT, '{refusal}'); END"
        if _on_sqlite()
        else "EXECUTE FUNCTION refuse_change()"
    )
    for table in tables:
        for change in ("update", "delete"):
            connection.exec_driver_sql(
                f"CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table} {action}"
            )


def widen_views(script: str) -> None:
    """Create views again with more columns at their end. Users' grants and views on them stay."""
    for name in re.findall(r"CREATE VIEW (\w+)", script) if _on_sqlite() else ():
        execute(f"DROP VIEW {name}")
    execute(script if _on_sqlite() else script.replace("CREATE VIEW", "CREATE OR REPLACE VIEW"))
