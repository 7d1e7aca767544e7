"""Alembic revisions of the store. docs/architecture.md says how to add one."""
