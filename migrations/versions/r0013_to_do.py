"""The list of what to do, and how the running plan fared in a rerun."""

from modfolio.migrations import ddl

revision = "0013"
down_revision = "0012"

_SCRIPT = """
CREATE TABLE to_dos (simulation_id INTEGER NOT NULL REFERENCES simulations (id),
    running_portfolio_id INTEGER, running_simulation_id INTEGER, keep INTEGER NOT NULL,
    saving {real}, misfit TEXT, messages TEXT NOT NULL, PRIMARY KEY (simulation_id));
CREATE TABLE steps (simulation_id INTEGER NOT NULL REFERENCES simulations (id),
    position INTEGER NOT NULL, action TEXT NOT NULL, module TEXT, site TEXT, old_value {real},
    new_value {real}, product TEXT, old_bill TEXT, new_bill TEXT,
    PRIMARY KEY (simulation_id, position));
CREATE VIEW v_reruns AS
SELECT simulation_id, running_portfolio_id, running_simulation_id, misfit, saving, keep
FROM to_dos WHERE running_portfolio_id IS NOT NULL;
CREATE VIEW v_to_do AS
SELECT simulation_id, position + 1 AS step, action, module, site, old_value, new_value, product,
    old_bill, new_bill
FROM steps
"""


def upgrade() -> None:
    ddl.execute(_SCRIPT)
