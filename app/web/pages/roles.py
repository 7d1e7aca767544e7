"""From the roles that a user picks for an export's columns, to the reader's flags."""

import glob
from collections.abc import Mapping

from modfolio.persistence.order_import.reading import ExportFlags, Role
from modfolio.web.fields import ROLES

CHOICES = {
    "Role": {"option": "Option", **ROLES, "none": "Left out"},
    "An option, read as": {
        "option:flag": "Option: yes or no",
        "option:attribute": "Option: one of its values",
        "option:name": "Option: the cell names it",
        "option:list": "Option: a list in the cell",
    },
    "Together with another column": {
        "order+": "Part of the order number",
        "time+": "Part of the time",
    },
}


def stated_roles(flags: ExportFlags, headers: list[str]) -> dict[str, str]:
    """What the flags alone say, for a file that could not be read by them."""
    roles = {h: "none" for h in headers if f"!{glob.escape(h)}" in flags.options}
    roles |= {h: "option" for h in headers if glob.escape(h) in flags.options}
    for role in (Role.ORDER, Role.TIME, Role.QUANTITY, Role.STATUS):
        stated = getattr(flags, role) or ""
        roles |= {h: role for h in headers if h in (stated, *stated.split("+"))}
    return {header: roles.get(header, "") for header in headers}


def without_displaced(roles: Mapping[str, str], flags: ExportFlags) -> dict[str, str]:
    """Until the file can be read, it is not known what becomes of a column that lost its role."""
    stated = stated_roles(flags, list(roles))
    taken = ROLES.keys() & set(stated.values())
    return {h: "" if role in taken and not stated[h] else role for h, role in roles.items()}


def with_forms(roles: Mapping[str, str], flags: ExportFlags) -> dict[str, str]:
    """As the choices show them."""
    forms = dict(stated.rsplit("=", 1) for stated in flags.read_as)
    return {
        header: f"option:{forms[header]}" if role == "option" and header in forms else str(role)
        for header, role in roles.items()
    }


def changes(shown: Mapping[str, str], chosen: Mapping[str, str]) -> dict[str, str]:
    known = {role for group in CHOICES.values() for role in group}
    return {h: role for h, role in chosen.items() if role in known and role != shown[h]}


def corrected(
    flags: ExportFlags, shown: Mapping[str, str], changed: Mapping[str, str]
) -> ExportFlags:
    """Only what was changed is stated, so that the reader still tells its doubts of the rest."""
    now = {**shown, **changed}
    for role in (Role.ORDER, Role.TIME, Role.QUANTITY, Role.STATUS):
        if any(role in (shown[header], new.rstrip("+")) for header, new in changed.items()):
            picked = [header for header, new in changed.items() if new == role]
            holders = picked or [header for header, kept in now.items() if kept == role]
            holders = holders if role in (Role.ORDER, Role.TIME) else holders[-1:]
            columns = (header for header in now if header in holders or now[header] == f"{role}+")
            flags = flags._replace(**{role.value: "+".join(columns)})  # type: ignore[arg-type]
    options = [header for header, role in now.items() if role.startswith("option")]
    barred = [
        header
        for header, role in now.items()
        if role == "none" and (header in changed or f"!{glob.escape(header)}" in flags.options)
    ]
    named = any(not pattern.startswith("!") for pattern in flags.options)
    named |= any(not shown[header].startswith("option") for header in options)
    patterns = [glob.escape(header) for header in options if named]
    patterns += (f"!{glob.escape(header)}" for header in barred)
    forms = [
        f"{header}={now[header].partition(':')[2]}" for header in options if ":" in now[header]
    ]
    return flags._replace(options=tuple(patterns), read_as=tuple(forms))
