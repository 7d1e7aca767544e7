"""Describes the installed modfolio through its public doors alone, so that any release will do."""

import contextlib
import gzip
import inspect
import io
import json
from pathlib import Path

import pandas as pd
import typer

import modfolio
from modfolio import cli

RELEASED = Path(__file__).parent / "released"
QUICK = "--iterations 20 --jobs 1"

READING = [
    *(f"check {path}" for path in ("shop", "shop.xlsx", "listed", "rough", "cars")),
    *(f"check shop@{number}" for number in (1, 2, 3, 4)),
    *(f"show {reference}" for reference in ("p1", "p2", "p3", "s1", "s2", "s3", "s4", "s5", "w1")),
    *(f"replay s{number} --jobs 1" for number in (1, 2, 3, 4, 5)),
    "replay s2 --at 100",
    "replay s3 --at 2027-03-05",
    "replay s5 --at 150 --replication 2",
    "explain s2",
    "explain s4 --replication 2",
    "explain s5 --order 60",
    "explain s5 --order 95 --replication 2",
    "compare p1 p2",
    "compare s1 s2 s4",
    "compare w1",
    "diff shop@1 shop@2",
    "diff shop rough",
    "log",
    "log rough",
]
"""Commands whose every figure follows from what is stored."""

COMPUTING = [
    f"solve listed {QUICK} --bound --keep M1",
    "simulate p2 --replications 2 --jobs 1",
    "simulate p2 --history --replications 2 --jobs 1",
    f"harden shop {QUICK} --time-limit 2",
    f"run shop {QUICK} --time-limit 0.5",
    f"sweep shop --vary deadline=2,0.5 {QUICK} --replications 2",
    "report s2",
    "init made --from-orders export.csv",
    "generate family --functions 3 --products 3",
    "save shop --set deadline=7",
    "export shop@1 again",
]
"""Commands whose figures may get better, so that only their keys are pinned."""

ATTRIBUTES = {
    "scenario": "name version label settings products sites",
    "scenario.settings": "time_unit horizon deadline service_level product_floor capacity_risk "
    "demand.scale demand.arrival_cv demand.forecast_error demand.mix_error plant.stations "
    "plant.assembly_cv plant.station_cost plant.holding_rate simulation.replications "
    "simulation.warm_up simulation.length catalogue.fixed_cost catalogue.unit_cost "
    "catalogue.assembly_time catalogue.max_functions starting_values",
    "portfolio": "id scenario.label method status cost costs costs.total bound gap seconds modules "
    "bills sourcing policy.stations policy.stock",
    "simulation": "id portfolio.id scenario.label seed replications orders policy.stations "
    "policy.stock plan_cost costs on_time verdict verdict.holds warnings products modules sites "
    "stations lead_times causes",
    "sweep": "id scenario.label table",
    "point": "set status cause simulation.id",
}


def unpack_database(path="modfolio.db"):
    """The one that the release left."""
    Path(path).write_bytes(gzip.decompress((RELEASED / "modfolio.db.gz").read_bytes()))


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


def attributes():
    """The documented attributes of the stored values."""
    sweep = modfolio.fetch("w1")
    values = {
        "scenario": (scenario := modfolio.load("shop@1")),
        "scenario.settings": scenario.settings,
        "portfolio": modfolio.fetch("p2"),
        "simulation": modfolio.fetch("s5"),
        "sweep": sweep,
        "point": sweep.points[0],
    }
    return {
        kind: {path: _plain(_follow(values[kind], path)) for path in paths.split()}
        for kind, paths in ATTRIBUTES.items()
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


_NAMED = {"modules", "bills", "sites", "products", "stock", "set", "columns"}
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
