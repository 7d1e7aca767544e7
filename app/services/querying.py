"""A user's own questions to the views."""

from modfolio.persistence.store.queries import Answer
from modfolio.services.context import Context


def sql(query: str, context: Context) -> Answer:
    """One SELECT. The database itself refuses anything else."""
    return context.needed_store.query(query)
