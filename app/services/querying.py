"""A user's own questions to the views."""

from modfolio.persistence.store.queries import Answer, QueryLimits
from modfolio.services.context import Context


def sql(query: str, context: Context, limits: QueryLimits | None = None) -> Answer:
    """One SELECT. The database itself refuses anything else."""
    return context.needed_store.query(query, limits)


def views(context: Context) -> dict[str, list[str]]:
    """Each with its columns."""
    with context.needed_store.reading() as records:
        return records.views()
