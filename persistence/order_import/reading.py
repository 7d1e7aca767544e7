"""What the user states about an export, and how it was read."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from modfolio.core.messages import option, worded
from modfolio.persistence.tabular.grid import LeftOut

NOT_NAMED = worded(option("options") + " does not match it")
"""Why a column is left out where the user has named others as the options."""


class RowLayout(StrEnum):
    """What a row stands for. The values are those of --layout."""

    ORDER = "order"
    ITEM = "item"
    OPTION = "option"
    ATTRIBUTE = "attribute"

    @property
    def gathers_rows(self) -> bool:
        """Whether an order's rows together make one product."""
        return self in (RowLayout.OPTION, RowLayout.ATTRIBUTE)


class Role(StrEnum):
    """What a column is for."""

    ORDER = "order"
    TIME = "time"
    QUANTITY = "quantity"
    STATUS = "status"
    OPTION = "option"
    NONE = "none"


class ExportFlags(NamedTuple):
    """What the user has stated. An empty name says that there is no such column."""

    options: Sequence[str] = ()
    time: str | None = None
    quantity: str | None = None
    order: str | None = None
    status: str | None = None
    layout: str | None = None
    read_as: Sequence[str] = ()
    """Each as COLUMN=FORM."""
    sheet: str | None = None
    header_row: int | None = None


class ColumnReading(NamedTuple):
    """What a column was taken for, and on what evidence."""

    column: str
    role: Role
    taken_for: str
    why: str
    examples: tuple[str, ...] = ()


class Doubt(NamedTuple):
    """A second reading that is nearly as good, or a result that is hard to believe."""

    columns: tuple[str, ...]
    flag: str
    """The one that mends it."""
    message: str


class Reading(NamedTuple):
    """All that a person needs to check how an export was read."""

    source: str
    header_row: int
    layout: RowLayout
    why: str
    columns: tuple[ColumnReading, ...]
    rows: int
    """Below the header, and not empty."""
    left_out: tuple[LeftOut, ...]
    orders: int
    units: int
    products: int
    doubts: tuple[Doubt, ...]

    @property
    def rows_used(self) -> int:
        return self.rows - len({row for part in self.left_out for row in part.rows})
