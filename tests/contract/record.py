"""Writes released/ with the installed modfolio, which must be commit 1bce093.

    git worktree add ../released 1bce093 && pip install ../released
    python tests/contract/record.py

What is there stays as it is. A later release gets a folder of its own beside it.
"""

import gzip
import json
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import survey
from survey import QUICK, RELEASED, ask

SHOP = {
    "scenario.toml": 'name = "shop"\nhorizon = 200\ndeadline = 3\n[plant]\nstation_cost = 40\n'
    "[catalogue]\nfixed_cost = 30\nunit_cost = 0.5\n",
    "products.csv": "product,functions,demand\nbase,abs,50\ncity,abs+radio,30\n"
    "été,abs+radio+roof,20\n",
    "functions.csv": "function,unit_cost,load\nabs,4,1\nradio,4,1\nroof,4,1\n",
    "sites.csv": "site,capacity,shipping_time,shipping_cv,production_cv,fixed_cost,cost_factor\n"
    "far,120,20,0.2,0.5,10,1\nSt. Louis,200,4,0.1,0.5,10,1.6\n",
    "orders.csv": "time,product,quantity\n"
    + "".join(
        f"2027-03-0{day}{' 09:30' * (day % 2)},{product},{1 + day % 3}\n"
        for day in range(1, 9)
        for product in ("base", "city", "été")
    ),
}
ROUGH = (
    "stock.abs.batch=7 stock.abs.base_stock=9 demand.forecast_error=0.1 demand.mix_error=0.2 "
    "plant.assembly_cv=0.3 demand.arrival_cv=1.5 products.city.deadline=2.5 "
    "disruptions.1.kind=delay disruptions.1.target=far disruptions.1.start=10 "
    "disruptions.1.duration=30 disruptions.1.factor=2 "
    "disruptions.2.kind=outage disruptions.2.target=far disruptions.2.start=50 "
    "disruptions.2.duration=25 "
    "disruptions.3.kind=surge disruptions.3.start=90 disruptions.3.duration=20 "
    "disruptions.3.factor=3"
)
EXPORT = "order,date,qty,abs,roof\n1,2027-03-04,2,1,0\n2,2027-03-05,1,1,1\n3,2027-03-08,1,0,1\n"
SWEEP = f"sweep shop@1 --vary deadline=2,0.5,-1 {QUICK} --replications 2"


def write_files():
    Path("typed").mkdir()
    for name, text in SHOP.items():
        Path("typed", name).write_text(text, encoding="utf-8")
    Path("export.csv").write_text(EXPORT)
    ask("export typed shop")
    ask("export shop shop.xlsx")
    ask("export shop rough " + " ".join(f"--set {change}" for change in ROUGH.split()))
    settings = Path("rough/scenario.toml")
    settings.write_text(settings.read_text().replace('"shop"', '"rough"'))
    ask("generate listed --functions 3 --products 4")
    ask("init cars --from-orders export.csv")
    shutil.rmtree("typed")


def fill_database():
    ask(["save", "shop", "-m", "The first figures"])
    ask(f"harden shop {QUICK} --time-limit 0.05")  # p1 and s1, p2 and s2
    ask("simulate p2 --history --replications 2 --jobs 1")  # s3
    ask("simulate p2 --set demand.scale=1.3 --replications 3 --jobs 1 --keep-events none")  # s4
    ask(f"solve rough {QUICK} --keep abs --ban roof --bound")  # p3
    ask("simulate p3 --replications 2 --seed 5 --jobs 1")  # s5
    ask(SWEEP)
    ask(["save", "shop@2", "-m", "A busier year"])
    for path in ("listed", "cars"):
        ask(f"save {path}")
    with closing(sqlite3.connect("modfolio.db")) as connection:
        connection.execute("VACUUM")


def packed(content):
    return gzip.compress(content, mtime=0)


def record():
    write_files()
    shutil.copytree(".", RELEASED / "files")
    fill_database()
    (RELEASED / "modfolio.db.gz").write_bytes(packed(Path("modfolio.db").read_bytes()))
    answers = {
        "commands": {line: ask(line) for line in survey.READING},
        "views": {name: survey.view(name) for name in survey.view_names()},
        "attributes": survey.attributes(),
        "tables": {name: survey.exported_tables(name) for name in ("p2", "s5", "w1")},
    }
    (RELEASED / "answers.json.gz").write_bytes(packed(json.dumps(answers).encode()))
    surface = {
        "flags": survey.flags(),
        "python": survey.signatures(),
        "views": {name: list(rows[0]) for name, rows in answers["views"].items()},
        "keys": {line: sorted(survey.key_paths(ask(line))) for line in survey.COMPUTING},
    }
    lines = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(item)}" for name, item in items.items())
        + "\n}"
        for part, items in surface.items()
    )
    (RELEASED / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    RELEASED.mkdir()
    os.environ.pop("MODFOLIO_DB", None)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        record()
