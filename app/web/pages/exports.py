"""How an order export was read, for the user to check and correct. Nothing is stored yet."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.persistence.order_import.reading import NOT_NAMED, ExportFlags
from modfolio.persistence.scenario_files.settings import checked_name
from modfolio.persistence.tabular.locale import AS_IS, Locale
from modfolio.presentation import descriptions
from modfolio.services import starting, versioning
from modfolio.web.pages import roles
from modfolio.web.paging import page_of
from modfolio.web.visit import Visit, link, redirect
from modfolio.web.workbench import ReadExport
from modfolio.web.workspace import read_json, write_json

_FIRST_ROWS = 5

_Tried = dict[str, dict[str, list[Any]]]
"""Of the column that was changed last: each role that it has had since, with the flags then."""


class _Upload(NamedTuple):
    """A file, with all that the user has stated of it."""

    file: Path
    name: str
    flags: ExportFlags
    locale: Locale
    horizon: str | None


def _stated_beside(file: Path) -> Path:
    return file.parents[1] / "stated.json"


def _with_tuples(items: list[Any]) -> list[Any]:
    """JSON has made lists of them."""
    return [tuple(item) if isinstance(item, list) else item for item in items]


def _upload(visit: Visit) -> _Upload:
    file = visit.bench.workspace.upload(visit.part("upload"))
    stated = read_json(_stated_beside(file))
    flags, saved = (_with_tuples(stated.get(part, ())) for part in ("flags", "locale"))
    name = stated.get("name", file.stem)
    locale = Locale(*saved)._replace(by_flags=True)
    return _Upload(file, name, ExportFlags(*flags), locale, stated.get("horizon"))


def _read(visit: Visit, upload: _Upload, blocking: bool = False) -> ReadExport:
    def load() -> ReadExport:
        file, _, flags, locale, horizon = upload
        rows = None
        try:
            locale = locale.checked("How the file is saved")
            rows = starting.first_rows(file, flags, locale, _FIRST_ROWS)
            return ReadExport(rows, starting.from_export("export", file, flags, locale, horizon)[0])
        except InputError as error:
            return ReadExport(rows, None, error.problems)

    return visit.bench.exports.get(upload._replace(name=""), load, blocking)


def _roles(read: ReadExport, upload: _Upload) -> dict[str, str]:
    """Where the file cannot be read, the columns keep the roles that they last had."""
    found = roles.stated_roles(upload.flags, list(read.rows.header) if read.rows else [])
    if read.first and read.first.reading:
        found |= {c.column: c.role for c in read.first.reading.columns if c.column in found}
    else:
        last = read_json(_stated_beside(upload.file)).get("roles", {})
        found = {header: role or last.get(header, "") for header, role in found.items()}
    return roles.with_forms(found, upload.flags)


def _shown(read: ReadExport, upload: _Upload) -> dict[str, str]:
    held = _roles(read, upload)
    return held if read.first else roles.without_displaced(held, upload.flags)


def _corrected(visit: Visit, read: ReadExport, before: _Upload) -> tuple[ExportFlags, _Tried]:
    """A role that is put back brings back all that it had displaced."""
    tried: _Tried = read_json(_stated_beside(before.file)).get("tried", {})
    shown = _shown(read, before)
    chosen = {header: visit.text(f"role{index}") for index, header in enumerate(shown)}
    if not (changed := roles.changes(shown, chosen)):
        return before.flags, tried
    flags = roles.corrected(before.flags, _roles(read, before), changed)
    if len(changed) > 1:
        return flags, {}
    [(header, role)] = changed.items()
    own = {shown[header]: list(before.flags)} | tried.get(header, {})
    return ExportFlags(*_with_tuples(own[role])) if role in own else flags, {header: own}


def reading(visit: Visit) -> Response:
    upload = _upload(visit)
    read = _read(visit, upload)
    found = read.first.reading if read.first else None
    said = []
    if read.first and found:
        said = [
            ("Layout", descriptions.layout_sentence(found)),
            ("Rows", descriptions.rows_sentence(found)),
            *descriptions.rhythm_of_orders(read.first.rhythm),
            *descriptions.coming_orders(read.first),
            *descriptions.variants(read.first),
        ]
    return visit.page(
        "export.html",
        upload=upload,
        read=read,
        reading=found,
        said=said,
        roles=_shown(read, upload),
        choices=roles.CHOICES,
        not_named=NOT_NAMED,
        layouts=descriptions.LAYOUTS,
        columns={column.column: column for column in found.columns} if found else {},
        doubted={header for doubt in found.doubts for header in doubt.columns} if found else (),
        products=page_of(read.first.scenario.products if read.first else (), visit.query, 10),
        problems=list(map(visit.said, read.problems)),
    )


def correct(visit: Visit) -> Response:
    """Goes on to a draft only if the reading that was on the page stands."""
    before = _upload(visit)
    read = _read(visit, before, blocking=True)
    held, (flags, tried) = _roles(read, before), _corrected(visit, read, before)
    where = visit.text("sheet") or None, visit.whole("header_row", "Header row")
    if where != (flags.sheet, flags.header_row) or visit.text("reset"):
        flags, held, tried = ExportFlags(), {}, {}  # the columns are others
    layout = None if visit.text("reset") else visit.text("layout") or None
    flags = flags._replace(layout=layout, sheet=where[0], header_row=where[1])
    decimal, date_order, encoding, time_zone = (
        visit.text(name) or None for name in ("decimal", "date_order", "encoding", "time_zone")
    )
    as_is = tuple(word for word in AS_IS if visit.text(f"as_is_{word}"))
    locale = Locale(decimal, date_order, encoding, True, time_zone, as_is)
    name = checked_name(visit.text("name") or before.name, "The name")
    stated = {"name": name, "flags": flags, "locale": locale, "roles": held, "tried": tried}
    horizon = visit.text("horizon") or None
    write_json(_stated_beside(before.file), stated | {"horizon": horizon})
    stands = (flags, locale, horizon) == (before.flags, before.locale, before.horizon)
    if not (visit.text("go_on") and stands and read.first):
        return redirect(link(visit.request.url.path, changed=visit.text("go_on") or None))
    head = versioning.head_number(name, visit.context)
    scenario, origin = replace(read.first.scenario, name=name), f"from {before.file.name}"
    key = visit.bench.drafts.begin(scenario, origin, head, visit.notes, source=visit.part("upload"))
    return redirect(f"/drafts/{key}")
