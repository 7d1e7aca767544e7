"""Scenario versions: immutable, known by their content, and sharing the tables that are equal."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.messages import command
from modfolio.core.model.history import History
from modfolio.core.model.kinds import Value
from modfolio.core.model.scenario import Scenario, scenario_of
from modfolio.core.model.settings import STARTING_VALUES, build_settings
from modfolio.core.model.tables import TABLES, Row, written
from modfolio.core.text import storable, text_of
from modfolio.persistence.store import models, rows
from modfolio.persistence.store.codecs.digests import Content, later_settings
from modfolio.persistence.store.codecs.table_rows import ROW_CODECS
from modfolio.persistence.store.codecs.values import pack_orders, unpack_orders
from modfolio.persistence.store.rows import NotWholeError

_V = models.versions.c
_SETTING_COLUMNS = ("version_id", "setting", "value", "number")


class Versions:
    """The versions within one transaction. A table that they share is loaded once."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self._scenarios: dict[int, Scenario] = {}
        self._rows: dict[int, tuple[Row, ...]] = {}
        self._orders: dict[int, History] = {}

    def add(
        self,
        content: Content,
        origin: str,
        parent: Scenario | None = None,
        message: str | None = None,
    ) -> Scenario:
        """The scenario with its version number. A new version's parent is by default the head."""
        connection, scenario, name = self.connection, content.scenario, content.scenario.name
        same = sa.select(_V.version).where(_V.name == name, _V.digest == content.digest)
        if known := connection.scalar(same):
            for kind, digest in content.tables.items():
                self._add_table(scenario, kind, digest)
            return replace(scenario, version=known)
        head, number = self._head(name), self._latest(name) + 1
        stored, settings = replace(scenario, version=number), scenario.settings
        row = {
            "name": name,
            "version": number,
            "label": stored.label,
            "digest": content.digest,
            "message": message,
            "origin": origin,
            "parent_id": self.id_of(parent) if parent else head and head.id,
            "created_at": rows.now(),
            "deadline": settings.deadline,
            "horizon": settings.horizon,
            "time_unit": settings.time_unit,
            "settings": json.dumps(content.settings),
        }
        version = rows.insert_one(connection, models.versions, row)
        values = [
            (version, key, *as_text_and_number(value))
            for key, value in content.settings.items()
            if key != STARTING_VALUES
        ]
        rows.insert_many(connection, models.version_settings, _SETTING_COLUMNS, values)
        list_later_settings(connection)
        for kind, digest in content.tables.items():
            link = {"kind": kind, "content_id": self._add_table(scenario, kind, digest)}
            rows.insert_one(connection, models.version_contents, link | {"version_id": version})
        if scenario.forecast:
            sums = ([product.demand] for product in scenario.levelled.products)
            rows.insert_parts(connection, models.forecast_sums, version, sums)
        if head is None:
            self.move_head(stored)
        return stored

    def _add_table(self, scenario: Scenario, kind: str, digest: str) -> int:
        """Rows that were deleted by hand are put back."""
        connection, contents = self.connection, models.contents
        content = connection.scalar(sa.select(contents.c.id).where(contents.c.digest == digest))
        if content is None:
            packed = pack_orders(scenario.orders) if kind == "orders" and scenario.orders else None
            content = rows.insert_one(connection, contents, {"digest": digest, "packed": packed})
        if kind == "orders":
            return int(content)
        table = models.scenario_rows[kind]
        own = table.c.content_id == content
        if connection.scalar(sa.select(sa.func.count()).where(own)) != len(scenario.rows(kind)):
            connection.execute(table.delete().where(own))
            parts: Iterable[Sequence[Value]] = scenario.rows(kind)
            if "functions" in TABLES[kind].columns:
                parts = (list(map(written, row)) for row in parts)
            elif kind in ROW_CODECS:
                parts = map(ROW_CODECS[kind].cells, parts)
            rows.insert_parts(connection, table, content, parts)
        return int(content)

    def _head(self, name: str) -> "rows.StoredRow | None":
        """Its `id` and its `version`."""
        moves = models.head_moves.c
        query = sa.select(_V.id, _V.version).join(models.head_moves, moves.version_id == _V.id)
        last = query.where(moves.name == name).order_by(moves.id.desc()).limit(1)
        return self.connection.execute(last).first()

    def head_number(self, name: str) -> int | None:
        """None if nothing is stored under that name."""
        head = self._head(name)
        return head.version if head else None

    def message_of(self, scenario: Scenario) -> str:
        query = sa.select(sa.func.coalesce(_V.message, _V.origin))
        return str(self.connection.scalar(query.where(_V.id == self.id_of(scenario))))

    def _latest(self, name: str) -> int:
        query = sa.select(sa.func.max(_V.version)).where(_V.name == name)
        return self.connection.scalar(query) or 0

    def move_head(self, scenario: Scenario, message: str | None = None) -> None:
        """A message is logged even if the head is there already."""
        head = self._head(scenario.name)
        if head and head.version == scenario.version and not message:
            return
        if head and head.version > (scenario.version or 0):
            warn(
                "head-moves-back",
                f"The head of {scenario.name} moves back from version {head.version} to the older "
                f"content of {scenario.label}.",
            )
        move = {"name": scenario.name, "version_id": self.id_of(scenario), "message": message}
        rows.insert_one(self.connection, models.head_moves, move | {"created_at": rows.now()})

    def id_of(self, scenario: Scenario) -> int:
        query = sa.select(_V.id).where(_V.name == scenario.name, _V.version == scenario.version)
        return int(self.connection.execute(query).scalar_one())

    def find(self, reference: str) -> int:
        """The id of `name`, `name@head` or `name@3`."""
        name, at, number = storable(reference).partition("@")
        if (head := self._head(name)) is None:
            names = self.connection.scalars(sa.select(_V.name).distinct())
            usual = "Give a folder or a workbook; " + command("log") + " lists the stored."
            fault = f"There is no path and no stored scenario '{reference}'."
            raise InputError.of("unknown-scenario", fault, suggestion(name, names, usual))
        if not at or number == "head":
            return int(head.id)
        wanted = int(number) if number.isascii() and number.isdigit() and len(number) < 10 else 0
        query = sa.select(_V.id).where(_V.name == name, _V.version == wanted)
        if (found := self.connection.scalar(query)) is None:
            remedy = f"Use {name}@1 to @{self._latest(name)}, or @head."
            raise InputError.of("unknown-version", f"There is no version '{reference}'.", remedy)
        return int(found)

    def load(self, version: int) -> Scenario:
        if version not in self._scenarios:
            if (row := rows.row_of(self.connection, models.versions, version)) is None:
                raise NotWholeError("The scenario", "its version")
            links = models.version_contents.c
            query = sa.select(links.kind, links.content_id).where(links.version_id == version)
            contents = {link.kind: link.content_id for link in self.connection.execute(query)}
            with rows.resting_on(row.label, "a table"):
                orders = self._load_orders(contents.pop("orders")) if "orders" in contents else None
                tables = {kind: self._load_rows(kind, number) for kind, number in contents.items()}
            if not {"products", "sites"} <= tables.keys():
                raise NotWholeError(row.label, "a table")
            values = json.loads(row.settings)
            values[STARTING_VALUES] = tuple(values[STARTING_VALUES])
            settings = build_settings(values, by_rule="modules" not in tables)
            scenario = scenario_of(row.name, settings, tables, orders)
            self._scenarios[version] = replace(scenario, version=row.version)
        return self._scenarios[version]

    def check_whole(self, version: int) -> None:
        """By its digest, which also shows a table's last rows to be missing."""
        scenario = self.load(version)
        stored = self.connection.scalar(sa.select(_V.digest).where(_V.id == version))
        if Content(scenario).digest != stored:
            raise NotWholeError(scenario.label, "a row of a table")

    def _load_orders(self, content: int) -> History:
        if content not in self._orders:
            query = sa.select(models.contents.c.packed).where(models.contents.c.id == content)
            if (packed := self.connection.scalar(query)) is None:
                raise NotWholeError("orders", "the table")
            self._orders[content] = unpack_orders(packed)
        return self._orders[content]

    def _load_rows(self, kind: str, content: int) -> tuple[Row, ...]:
        if content not in self._rows:
            table, parts = TABLES[kind], models.scenario_rows[kind]
            stored: Sequence[Sequence[Any]] = rows.read_parts(self.connection, parts, content)
            last = sa.select(sa.func.max(parts.c.position)).where(parts.c.content_id == content)
            if self.connection.scalar(last) != len(stored) - 1:
                raise NotWholeError(kind, "a row")
            if kind in ROW_CODECS:
                stored = list(map(ROW_CODECS[kind].row, stored))
            columns = [
                list(map(rows.function_names, cells)) if name == "functions" else cells
                for name, cells in zip(table.columns, zip(*stored, strict=True), strict=True)
            ]
            self._rows[content] = tuple(table.rows(columns))
        return self._rows[content]


def as_text_and_number(value: Value) -> tuple[str | None, float | None]:
    """A value as the views give it, in both ways."""
    cell = written(value)
    if cell is None:
        return None, None
    return text_of(cell), None if isinstance(cell, str) else float(cell)


def list_later_settings(connection: sa.Connection) -> None:
    """Give each version a row in v_settings for the settings that its digest leaves out."""
    table = models.version_settings
    for key, setting in later_settings().items():
        text, number = as_text_and_number(setting.default)
        listed = sa.exists().where(table.c.version_id == _V.id, table.c.setting == key)
        lacking = sa.select(
            _V.id, sa.literal(key), sa.cast(text, sa.Text), sa.cast(number, sa.Double)
        ).where(~listed)
        connection.execute(table.insert().from_select(_SETTING_COLUMNS, lacking))
