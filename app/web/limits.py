"""What the workbench refuses. docs/workbench.md states these for users."""

from modfolio.persistence.store.queries import QueryLimits

UPLOAD_BYTES = 200_000_000
FORM_BYTES = 20_000_000
"""Of any request with no file in it, such as a paste."""
QUERY = QueryLimits(seconds=10, rows=10_000, characters=20_000_000)
