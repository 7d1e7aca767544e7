"""NumPy's version with each result; guards against REPLACE and TRUNCATE."""

from modfolio.migrations import ddl

revision = "0005"
down_revision = "0004"

_COLUMNS = """
ALTER TABLE portfolios ADD COLUMN numpy TEXT;
ALTER TABLE simulations ADD COLUMN numpy TEXT;
ALTER TABLE sweeps ADD COLUMN numpy TEXT
"""


def upgrade() -> None:
    ddl.execute(_COLUMNS)
    ddl.guard_against_replacing("events", "simulation_id replication sequence")
    ddl.guard_against_replacing("versions", "id", "name version", "name digest")
    ddl.guard_against_replacing("head_moves", "id")
