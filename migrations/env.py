"""Runs the revisions on the connection that the store hands over, inside its transaction."""

from alembic import context

if hasattr(context, "config"):  # absent when this file is merely imported
    context.configure(**context.config.attributes)
    context.run_migrations()
