"""Scenario versions: immutable, known by their content, and sharing the tables that are equal."""

import hashlib
import io
import json
from dataclasses import replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from modfolio.core.errors import InputError, suggestion, warn
from modfolio.core.history import History
from modfolio.core.scenario import Scenario
from modfolio.core.text import join_functions, split_functions, storable
from modfolio.persistence.files import schema
from modfolio.persistence.files.grid import text_of
from modfolio.persistence.files.settings import STARTING_VALUES, build_settings, flat_settings
from modfolio.persistence.store import models
from modfolio.persistence.store.database import now
from modfolio.persistence.store.rows import insert_many, insert_one, insert_parts, read_parts

_V = models.versions.c


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Content:
    """A scenario's digests, worked out before a writer takes its turn."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = flat_settings(scenario.settings)
        self.tables = {
            name: digest_of([name, rows])
            for name in schema.TABLES
            if (rows := getattr(scenario, name))
        }
        if scenario.orders:
            self.tables["orders"] = scenario.orders.digest
        self.digest = digest_of([self.settings, self.tables])


def store_version(
    connection: sa.Connection,
    content: Content,
    origin: str,
    parent: Scenario | None = None,
    message: str | None = None,
) -> Scenario:
    """The scenario with its version number. A new version's parent is by default the head."""
    scenario, name = content.scenario, content.scenario.name
    known = connection.scalar(
        sa.select(_V.version).where(_V.name == name, _V.digest == content.digest)
    )
    if known:
        return replace(scenario, version=known)
    head = _head(connection, name)
    number = 1 + (connection.scalar(sa.select(sa.func.max(_V.version)).where(_V.name == name)) or 0)
    stored, settings = replace(scenario, version=number), scenario.settings
    version = insert_one(
        connection, models.versions, name=name, version=number, label=stored.label,
        digest=content.digest, message=message and storable(message), origin=storable(origin),
        parent_id=version_id(connection, parent) if parent else head and head.id,
        created_at=now(), deadline=settings.deadline, horizon=settings.horizon,
        time_unit=settings.time_unit, settings=json.dumps(content.settings),
    )  # fmt: skip
    values = [
        (version, key, *as_text_and_number(value))
        for key, value in content.settings.items()
        if key != STARTING_VALUES
    ]
    insert_many(
        connection, models.version_settings, ("version_id", "setting", "value", "number"), values
    )
    links = [
        (version, kind, _store_table(connection, scenario, kind, digest))
        for kind, digest in content.tables.items()
    ]
    insert_many(connection, models.version_contents, ("version_id", "kind", "content_id"), links)
    if head is None:
        move_head(connection, stored)
    return stored


def as_text_and_number(value: Any) -> tuple[str | None, float | None]:
    number = isinstance(value, int | float)
    return None if value is None else text_of(value), float(value) if number else None


def _store_table(connection: sa.Connection, scenario: Scenario, kind: str, digest: str) -> int:
    contents = models.contents
    if known := connection.scalar(sa.select(contents.c.id).where(contents.c.digest == digest)):
        return int(known)
    if kind == "orders" and scenario.orders:
        return insert_one(connection, contents, digest=digest, packed=_pack(scenario.orders))
    content = insert_one(connection, contents, digest=digest)
    rows = getattr(scenario, kind)
    if "functions" in schema.TABLES[kind].columns:
        rows = [row._replace(functions=join_functions(row.functions)) for row in rows]
    insert_parts(
        connection, models.scenario_rows[kind], content, list(schema.TABLES[kind].columns), rows
    )
    return content


def _pack(history: History) -> bytes:
    packed = io.BytesIO()
    described = np.frombuffer(json.dumps([history.dated, history.names]).encode(), np.uint8)
    np.savez_compressed(
        packed, described=described, time=history.time, whole_day=history.whole_day,
        product=history.product, quantity=history.quantity,
    )  # fmt: skip
    return packed.getvalue()


def _unpack(packed: bytes) -> History:
    with np.load(io.BytesIO(packed)) as own:
        dated, names = json.loads(own["described"].tobytes())
        return History(
            dated, own["time"], own["whole_day"], tuple(names), own["product"], own["quantity"]
        )


def _head(connection: sa.Connection, name: str) -> Any:
    moves = models.head_moves.c
    query = sa.select(_V.id, _V.version).join(models.head_moves, moves.version_id == _V.id)
    return connection.execute(
        query.where(moves.name == name).order_by(moves.id.desc()).limit(1)
    ).first()


def move_head(connection: sa.Connection, scenario: Scenario, message: str | None = None) -> None:
    """A message is logged even if the head is there already."""
    head = _head(connection, scenario.name)
    if head and head.version == scenario.version and not message:
        return
    if head and head.version > scenario.version:
        warn(
            f"The head of {scenario.name} moves back from version {head.version} to the older "
            f"content of {scenario.label}."
        )
    insert_one(
        connection, models.head_moves, name=scenario.name, created_at=now(),
        version_id=version_id(connection, scenario), message=message and storable(message),
    )  # fmt: skip


def version_id(connection: sa.Connection, scenario: Scenario) -> int:
    query = sa.select(_V.id).where(_V.name == scenario.name, _V.version == scenario.version)
    return int(connection.execute(query).scalar_one())


def find_version(connection: sa.Connection, reference: str) -> int:
    """The id of `name`, `name@head` or `name@3`."""
    name, at, number = storable(reference).partition("@")
    head = _head(connection, name)
    if head is None:
        names = connection.scalars(sa.select(_V.name).distinct())
        hint = suggestion(
            name, names, "Give a folder or a workbook; 'modfolio log' lists the stored."
        )
        raise InputError(f"There is no path and no stored scenario '{reference}'. {hint}")
    if not at or number == "head":
        return int(head.id)
    wanted = int(number) if number.isascii() and number.isdigit() and len(number) < 10 else 0
    found = connection.scalar(sa.select(_V.id).where(_V.name == name, _V.version == wanted))
    if found is None:
        last = connection.scalar(sa.select(sa.func.max(_V.version)).where(_V.name == name))
        raise InputError(f"There is no version '{reference}'. Use {name}@1 to @{last}, or @head.")
    return int(found)


class Versions:
    """Loads versions, and each table that they share only once."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self._scenarios: dict[int, Scenario] = {}
        self._tables: dict[int, Any] = {}

    def load(self, version: int) -> Scenario:
        if version not in self._scenarios:
            row = self.connection.execute(sa.select(models.versions).where(_V.id == version)).one()
            links = models.version_contents.c
            query = sa.select(links.kind, links.content_id).where(links.version_id == version)
            tables = {
                kind: self._table(kind, own) for kind, own in self.connection.execute(query).all()
            }
            values = json.loads(row.settings)
            values[STARTING_VALUES] = tuple(values[STARTING_VALUES])
            settings = build_settings(values, by_rule="modules" not in tables)
            self._scenarios[version] = Scenario(row.name, settings, **tables, version=row.version)
        return self._scenarios[version]

    def _table(self, kind: str, content: int) -> Any:
        if content not in self._tables:
            self._tables[content] = (
                self._orders(content) if kind == "orders" else self._rows(kind, content)
            )
        return self._tables[content]

    def _orders(self, content: int) -> History:
        query = sa.select(models.contents.c.packed).where(models.contents.c.id == content)
        return _unpack(self.connection.execute(query).scalar_one())

    def _rows(self, kind: str, content: int) -> tuple[Any, ...]:
        table = schema.TABLES[kind]
        stored = read_parts(self.connection, models.scenario_rows[kind], content, table.columns)
        rows = map(table.row_type._make, stored)
        if "functions" not in table.columns:
            return tuple(rows)
        return tuple(row._replace(functions=function_names(row.functions)) for row in rows)


def function_names(cell: str) -> tuple[str, ...]:
    return tuple(split_functions(cell)) if cell else ()
