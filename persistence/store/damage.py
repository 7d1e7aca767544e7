"""Names what is not whole in a database from which rows were deleted by hand."""

from collections.abc import Callable, Iterator

import sqlalchemy as sa

from modfolio.core.text import listing
from modfolio.persistence.store import models
from modfolio.persistence.store.rows import NotWholeError
from modfolio.persistence.store.sweeps import Sweeps


def damage_in(sweeps: Sweeps) -> Iterator[str]:
    """A sentence for each kind of damage. Nothing is removed."""
    connection, simulations = sweeps.connection, sweeps.simulations
    checks: dict[sa.Table, Callable[[int], object]] = {
        models.versions: sweeps.versions.check_whole,
        models.portfolios: simulations.portfolios.load,
        models.simulations: simulations.load,
    }
    broken = []
    for table, check in checks.items():
        for number in connection.scalars(sa.select(table.c.id).order_by(table.c.id)).all():
            try:
                check(number)
            except NotWholeError as error:
                broken.append(f"{error.name} ({error.part} is gone)")
    if broken:
        yield f"These are not whole, as rows were deleted by hand: {listing(broken, 50)}."
    for letter, table in (
        ("p", models.portfolios),
        ("s", models.simulations),
        ("w", models.sweeps),
    ):
        if leftovers := _leftovers(connection, table):
            gone = listing(
                [f"{letter}{number}" for number in sorted(set().union(*leftovers.values()))], 50
            )
            tables = listing(list(leftovers), 9)
            yield f"Deleted by hand, though rows in {tables} still refer to them: {gone}."


def _leftovers(connection: sa.Connection, owners: sa.Table) -> dict[str, set[int]]:
    """By table: the ids of absent owners that its rows refer to."""
    found: dict[str, set[int]] = {}
    for column in models.referring_to(owners):
        query = sa.select(column).distinct().where(column.not_in(sa.select(owners.c.id)))
        if numbers := set(connection.scalars(query.where(column.is_not(None)))):
            found.setdefault(column.table.name, set()).update(numbers)
    return found
