"""The rows behind v_settings."""

import sqlalchemy as sa

from modfolio.core.model.kinds import Value
from modfolio.core.model.tables import written
from modfolio.core.text import text_of
from modfolio.persistence.store import models
from modfolio.persistence.store.codecs.digests import later_settings

SETTING_COLUMNS = ("version_id", "setting", "value", "number")


def as_text_and_number(value: Value) -> tuple[str | None, float | None]:
    """A value as the views give it, in both ways."""
    cell = written(value)
    if cell is None:
        return None, None
    return text_of(cell), None if isinstance(cell, str) else float(cell)


def list_later_settings(connection: sa.Connection) -> None:
    """Give each version a row for the settings that it leaves at their default or predates."""
    rows, versions = models.version_settings, models.versions.c
    for key, setting in later_settings().items():
        text, number = as_text_and_number(setting.default)
        listed = sa.exists().where(rows.c.version_id == versions.id, rows.c.setting == key)
        lacking = sa.select(
            versions.id, sa.literal(key), sa.cast(text, sa.Text), sa.cast(number, sa.Double)
        ).where(~listed)
        connection.execute(rows.insert().from_select(SETTING_COLUMNS, lacking))
