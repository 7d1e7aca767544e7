"""Writes a release's folder with the installed modfolio, which must be that release.

    git worktree add ../released 8faef8b && pip install ../released
    python tests/contract/record.py 8faef8b

A folder that is there stays as it is. For a further release, write `release_COMMIT.py`, record it,
and name it in `pinned.py`. Such a recipe has:

    FOLDER           where the recording goes
    write_files()    writes the user's files into the current folder
    fill_database()  stores results of them
    SCENARIOS        those of the files that are stored as their name's first version
    CHANGED          arguments of `save`, with the stored version that they lead to
    SIMULATED        stored simulations with kept events, and the arguments that repeat them
    SWEEP            the command that made w1
    EXPORTED         results whose tables are pinned
    READING          commands whose every figure follows from what is stored
    COMPUTING        commands whose figures may get better, so that only their keys are pinned
    stored_values()  values from Python, and in ATTRIBUTES the documented attributes of each
"""

import gzip
import json
import os
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from importlib import import_module
from pathlib import Path

import survey
from survey import ask


def packed(content):
    return gzip.compress(content, mtime=0)


def answer(line):
    """Without the warnings that are worded afresh. Those of `show s1` and the views are stored."""
    document = ask(line)
    if line.startswith(("check ", "show p", "replay ")):
        del document["warnings"]
    return document


def record(recipe):
    recipe.write_files()
    shutil.copytree(".", recipe.FOLDER / "files")
    recipe.fill_database()
    with closing(sqlite3.connect("modfolio.db")) as connection:
        connection.execute("VACUUM")
    (recipe.FOLDER / "modfolio.db.gz").write_bytes(packed(Path("modfolio.db").read_bytes()))
    answers = {
        "commands": {line: answer(line) for line in recipe.READING},
        "views": {name: survey.view(name) for name in survey.view_names()},
        "attributes": survey.attributes(recipe.stored_values(), recipe.ATTRIBUTES),
        "tables": {name: survey.exported_tables(name) for name in recipe.EXPORTED},
    }
    (recipe.FOLDER / "answers.json.gz").write_bytes(packed(json.dumps(answers).encode()))
    surface = {
        "flags": survey.flags(),
        "python": survey.signatures(),
        "routes": survey.routes(),
        "views": {name: list(rows[0]) for name, rows in answers["views"].items()},
        "keys": {line: sorted(survey.key_paths(ask(line))) for line in recipe.COMPUTING},
    }
    lines = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(item)}" for name, item in items.items())
        + "\n}"
        for part, items in surface.items()
    )
    (recipe.FOLDER / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    chosen = import_module(f"release_{sys.argv[1]}")
    chosen.FOLDER.mkdir()
    os.environ.pop("MODFOLIO_DB", None)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        record(chosen)
