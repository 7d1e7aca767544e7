"""Describes the installed modfolio through its public doors, so that any release will do."""

import contextlib
import gzip
import inspect
import io
import json
import re
from pathlib import Path

import pandas as pd
import typer

import modfolio
from modfolio import cli

RELEASED = Path(__file__).parent / "released"
"""The first release's folder. Those of later ones stand beside it."""
QUICK = "--iterations 20 --jobs 1"


def unpack_database(path="modfolio.db", folder=RELEASED):
    """The one that a release left."""
    Path(path).write_bytes(gzip.decompress((folder / "modfolio.db.gz").read_bytes()))


def write_folder(folder, files):
    Path(folder).mkdir()
    for name, text in files.items():
        Path(folder, name).write_text(text, encoding="utf-8")


def call(line):
    """The JSON that a command prints, and what it says on standard error."""
    arguments = line.split() if isinstance(line, str) else line
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            cli.main([*arguments, "--json"])
        except SystemExit as stop:
            assert stop.code == 0, f"{line}: {err.getvalue()}"
    return json.loads(out.getvalue()), err.getvalue()


def ask(line):
    return call(line)[0]


def flags():
    """By command, then by flag or by an argument's position."""
    described = {}
    for name, command in typer.main.get_command(cli.app).commands.items():
        described[name] = {
            spelling if parameter.param_type_name == "option" else f"argument {position}": {
                "required": parameter.required,
                "default": None if parameter.default is None else str(parameter.default),
                "repeats": parameter.multiple or parameter.nargs == -1,
                "switch": getattr(parameter, "is_flag", False),
            }
            for position, parameter in enumerate(command.params, 1)
            for spelling in parameter.opts
        }
    return described


def signatures():
    """By public name: a function's parameters, or a class's public bases."""
    described = {}
    for name in modfolio.__all__:
        value = getattr(modfolio, name)
        if inspect.isfunction(value):
            parameters = inspect.signature(value).parameters.values()
            described[name] = {p.name: _parameter(n, p) for n, p in enumerate(parameters)}
        elif inspect.isclass(value):
            bases = (b for b in value.__mro__ if b.__name__ in modfolio.__all__ or _built_in(b))
            described[name] = dict.fromkeys((base.__name__ for base in bases), True)
        else:
            described[name] = type(value).__name__
    return described


def _built_in(base):
    return base.__module__ == "builtins"


def _parameter(position, parameter):
    required = parameter.default is parameter.empty
    return {
        "kind": parameter.kind.name,
        "position": None if parameter.kind is parameter.KEYWORD_ONLY else position,
        "required": required,
        "default": None if required or callable(parameter.default) else repr(parameter.default),
    }


def routes():
    """The workbench's methods and paths. No door lists them, so this reads its table."""
    from modfolio.web.routes import routes

    paths = ((route.methods, re.sub(r"{.*?}", "*", route.path)) for route in routes())
    return {f"{method} {path}": True for methods, path in paths for method in methods - {"HEAD"}}


def attributes(values, documented):
    """Those attributes of each value, as plain data."""
    return {
        kind: {path: _plain(_follow(values[kind], path)) for path in paths.split()}
        for kind, paths in documented.items()
    }


def _follow(value, path):
    for name in path.split("."):
        value = getattr(value, name)
    return value


def _plain(value):
    if isinstance(value, pd.DataFrame):
        return json.loads(value.to_json(orient="records"))
    if hasattr(value, "_fields"):  # read both by name and by position
        return {f"{n} {name}": _plain(value[n]) for n, name in enumerate(value._fields)}
    if hasattr(value, "items"):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    return value if value is None or isinstance(value, str | int | float) else "a value"


def view(name):
    return ask(["sql", f"SELECT * FROM {name}"])


def view_names():
    query = "SELECT name FROM sqlite_master WHERE type = 'view' ORDER BY name"
    return [row["name"] for row in ask(["sql", query])]


def exported_tables(reference):
    ask(f"export {reference} {reference}-tables")
    files = sorted(Path(f"{reference}-tables").iterdir())
    return {file.name: _plain(pd.read_csv(file, dtype=str)) for file in files}


_NAMED = {"modules", "bills", "sites", "products", "stock", "set", "columns", "variant_claims"}
"""Objects whose keys are the user's names."""


def key_paths(document, path=""):
    """Every key of a JSON document, as a path with * for a list's items and for a user's names."""
    if isinstance(document, list):
        return {found for item in document for found in key_paths(item, f"{path}.*")}
    if not isinstance(document, dict):
        return set()
    named = path.rpartition(".")[2] in _NAMED
    inner = [(f"{path}.{'*' if named else key}", item) for key, item in document.items()]
    return {found for key, item in inner for found in (key, *key_paths(item, key))}
