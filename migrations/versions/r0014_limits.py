"""A simulation's limits, and the cases that a hardened plan survives."""

from modfolio.migrations import ddl

revision = "0014"
down_revision = "0013"

_SCRIPT = """
CREATE TABLE limits (simulation_id INTEGER NOT NULL REFERENCES simulations (id),
    position INTEGER NOT NULL, level {real} NOT NULL, outage_at {real} NOT NULL,
    now {real} NOT NULL, limit_value {real}, low {real}, high {real}, capacity_limit {real},
    key TEXT NOT NULL, cause TEXT, curve TEXT NOT NULL, site TEXT,
    PRIMARY KEY (simulation_id, position));
CREATE TABLE survivals (simulation_id INTEGER NOT NULL REFERENCES simulations (id),
    position INTEGER NOT NULL, change TEXT NOT NULL, case_simulation_id INTEGER NOT NULL,
    adds {real}, PRIMARY KEY (simulation_id, position));
CREATE VIEW v_limits AS
SELECT simulation_id, level, key, now, limit_value, low, high, cause, capacity_limit, site,
    outage_at, curve
FROM limits l
WHERE NOT EXISTS (SELECT 1 FROM limits later WHERE later.simulation_id = l.simulation_id
    AND later.position > l.position AND later.key = l.key AND later.level = l.level
    AND later.outage_at = l.outage_at);
CREATE VIEW v_survivals AS SELECT simulation_id, change, case_simulation_id, adds FROM survivals
"""


def upgrade() -> None:
    ddl.execute(_SCRIPT)
