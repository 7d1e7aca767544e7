"""What an upgrade on PostgreSQL owes to the other roles and programs that use the database."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import sqlalchemy as sa

from modfolio.core.text import listing
from modfolio.persistence.store import models

_OWNER = f"""SELECT relowner::regrole::text FROM pg_class
    WHERE oid = '{models.VERSION_TABLE}'::regclass"""
_RIGHTS = """SELECT c.oid::regclass::text, c.relowner::regrole::text,
    coalesce(t.relname, c.relname),
    CASE c.relkind WHEN 'r' THEN 'TABLE' WHEN 'v' THEN 'VIEW' ELSE 'SEQUENCE' END,
    ARRAY(SELECT ARRAY[privilege_type,
            CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END]
        FROM aclexplode(coalesce(c.relacl,
            acldefault(CASE c.relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", c.relowner))))
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    LEFT JOIN pg_depend d ON c.relkind = 'S' AND d.classid = 'pg_class'::regclass
        AND d.objid = c.oid AND d.deptype = 'a'
    LEFT JOIN pg_class t ON t.oid = d.refobjid
    WHERE n.nspname = current_schema() AND c.relkind IN ('r', 'v', 'S')"""
_HOLDERS = """SELECT DISTINCT a.pid, a.usename, a.application_name
    FROM pg_locks l JOIN pg_stat_activity a ON a.pid = l.pid
    JOIN pg_class c ON c.oid = l.relation JOIN pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_database d ON d.oid = l.database AND d.datname = current_database()
    WHERE l.granted AND n.nspname = current_schema() ORDER BY a.pid"""


class _Relation(NamedTuple):
    name: str
    """Quoted by the server, as the roles are."""
    owner: str
    table: str
    """Its bare name, or for a sequence that of its table."""
    kind: str
    grants: list[list[str]]
    """Each a privilege and a role."""

    def is_ours(self, owner: str) -> bool:
        if self.kind == "VIEW":
            return self.table.startswith("v_") and self.owner == owner
        return self.table in models.metadata.tables


def _relations(connection: sa.Connection) -> list[_Relation]:
    return [_Relation(*row) for row in connection.exec_driver_sql(_RIGHTS)]


def owner_of(connection: sa.Connection) -> str:
    return str(connection.exec_driver_sql(_OWNER).scalar())


@contextmanager
def keeping_rights(connection: sa.Connection) -> Iterator[None]:
    """What the block creates goes to the tables' owner, as a grant covers only what existed.

    A role gets the privileges that it has on every table, view or sequence of ours, and no more.
    """
    owner, before = owner_of(connection), _relations(connection)
    yield
    known = {relation.name for relation in before}
    made = [relation for relation in _relations(connection) if relation.name not in known]
    # Owners first, as the change would take along what was granted to the role that upgrades.
    for new in made:
        if new.owner != owner and new.kind != "SEQUENCE":  # which follows its table
            # An owner who may no longer create in the schema is refused, but gets the grants.
            with suppress(sa.exc.ProgrammingError), connection.begin_nested():
                _execute(connection, f"ALTER {new.kind} {new.name} OWNER TO {owner}")
    for new in made:
        alike = [old.grants for old in before if old.kind == new.kind and old.is_ours(owner)]
        for privilege, role in alike[0] if alike else ():
            if all([privilege, role] in grants for grants in alike):
                _execute(connection, f"GRANT {privilege} ON {new.name} TO {role}")


def _execute(connection: sa.Connection, statement: str) -> None:
    """With no parameters, the driver leaves a % in a role's name alone."""
    connection.exec_driver_sql(statement, execution_options={"no_parameters": True})


def open_transactions(connection: sa.Connection) -> str:
    """Who has a transaction open on the schema, for the end of a sentence."""
    holders = [
        f"process {pid} of {role}" + (f" ({program})" if program else "")
        for pid, role, program in connection.exec_driver_sql(_HOLDERS)
    ]
    return listing(holders) or "another program"
