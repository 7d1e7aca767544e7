"""A cause as a message that each door can word, beside its plain text."""

from modfolio.migrations import ddl

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    ddl.execute("ALTER TABLE hardenings ADD COLUMN cause_message TEXT")
    ddl.execute("ALTER TABLE sweep_points ADD COLUMN cause_message TEXT")
