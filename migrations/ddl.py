"""Statements that the revisions write once for both databases."""

import re

import sqlalchemy as sa
from alembic import op

_REFUSAL = "stored versions and events are never changed"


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
    connection = op.get_bind()
    if not _on_sqlite():
        connection.exec_driver_sql(
            "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$"
        )
    action = (
        f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
        if _on_sqlite()
        else "EXECUTE FUNCTION refuse_change()"
    )
    for table in tables:
        for change in ("update", "delete"):
            connection.exec_driver_sql(
                f"CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table} {action}"
            )


def guard_against_replacing(table: str, *keys: str) -> None:
    """SQLite's REPLACE and PostgreSQL's TRUNCATE remove rows, but fire no delete trigger."""
    trigger = f"CREATE TRIGGER {table}_no_replace BEFORE"
    if not _on_sqlite():
        op.get_bind().exec_driver_sql(
            f"{trigger} TRUNCATE ON {table} EXECUTE FUNCTION refuse_change()"
        )
        return
    taken = " OR ".join(
        f"EXISTS (SELECT 1 FROM {table} WHERE "
        + " AND ".join(f"{column} = NEW.{column}" for column in key.split())
        + ")"
        for key in keys
    )
    op.get_bind().exec_driver_sql(
        f"{trigger} INSERT ON {table} WHEN {taken} BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    )


def widen_views(script: str) -> None:
    """Create views again with more columns at their end. Users' grants and views on them stay."""
    for name in re.findall(r"CREATE VIEW (\w+)", script) if _on_sqlite() else ():
        execute(f"DROP VIEW IF EXISTS {name}")
    execute(script if _on_sqlite() else script.replace("CREATE VIEW", "CREATE OR REPLACE VIEW"))


def add_figures(table: str, view: str, *columns: str) -> None:
    """Add columns, each as in "peak_backlog {real}", to a table and to the end of its view."""
    for column in columns:
        execute(f"ALTER TABLE {table} ADD COLUMN {column}")
    names = ", ".join(column.split()[0] for column in columns)
    definition = sa.inspect(op.get_bind()).get_view_definition(view)
    selected, source = re.split(r"\sFROM\s", definition.partition("SELECT")[2], maxsplit=1)
    widen_views(f"CREATE VIEW {view} AS SELECT {selected}, {names} FROM {source}")
