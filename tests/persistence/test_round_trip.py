"""Names and numbers survive files and the store."""

import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support.families import small_shop

import modfolio
from modfolio.core.model.generate import Recipe, random_family
from modfolio.core.model.history import History
from modfolio.core.model.tables import Disruption, Product, StatedStock
from modfolio.core.text import join_functions, split_functions
from modfolio.persistence.scenario_files.writing import write_scenario

NAMES = [
    "001",
    "01",
    "1",
    "1E3",
    "NA",
    "None",
    "Été 漢",
    "[bold]x",
    "=1+1",
    "+plus",
    "-x",
    "@at",
    "'=q",
    "'",
    "a,b;c",
    'say "hi"',
    "a\\",
    "a\\+b",
    "TRUE",
    "1.200",
    "<r>x</r>",
    "_x000D_",
    "a\tb",
    "Total",
]


def odd_scenario(seed):
    draw = random.Random(seed)
    base = random_family(Recipe(functions=4, products=6, sites=3, seed=seed, by_rule=seed % 2 == 1))

    def names(old):
        old = sorted(set(old))
        return dict(zip(old, draw.sample(NAMES, len(old)), strict=True))

    def number():
        return float(f"{draw.random() * 10 ** draw.randint(-9, 9):.{draw.randint(1, 15)}g}")

    function = names(f"F{n}" for n in range(1, 5))
    product, site, module = (
        names(row.name for row in rows) for rows in (base.products, base.sites, base.modules)
    )

    def renamed(row, names_of):
        return row._replace(
            name=names_of[row.name], functions=tuple(sorted(function[f] for f in row.functions))
        )

    sold = sorted(product.values())[:3]
    times = (
        np.array([draw.randrange(2 * 10**15) / 1e6, 86400.0 * draw.randrange(20000), 1.7e9])
        if seed % 3
        else np.array([number(), 0.0, 1.2])
    )
    return modfolio.load(
        replace(
            base,
            name=draw.choice(NAMES[:9]),
            products=(
                *(renamed(p, product)._replace(demand=number()) for p in base.products),
                Product("bare", (), 0.0, 0.0),
            ),
            sites=tuple(s._replace(name=site[s.name], shipping_time=number()) for s in base.sites),
            modules=tuple(renamed(m, module) for m in base.modules),
            sourcing=tuple(
                o._replace(module=module[o.module], site=site[o.site], load=number())
                for o in base.sourcing
            ),
            functions=tuple(f._replace(name=function[f.name]) for f in base.functions),
            stock=(
                StatedStock(
                    module.get("M1") or join_functions(function.values()),
                    draw.choice([None, 0, 7]),
                    2,
                ),
            ),
            disruptions=(
                Disruption("surge", None, 1.0, 2.0, 1.5),
                Disruption("outage", site["S1"], 0.0, number()),
            ),
            orders=History(
                seed % 3 > 0,
                times,
                np.array([False, seed % 3 > 0, False]),
                tuple(sold),
                np.array([2, 0, 1]),
                np.array([1, 5, 2]),
            ),
        ),
        changes={"horizon": number() + 1, "plant.stations": 3, "simulation.warm_up": 0},
    )


@pytest.mark.parametrize("path", ["out", "out.xlsx"])
@pytest.mark.parametrize("seed", range(30))
def test_export_then_load_is_the_identity(seed, path):
    scenario = odd_scenario(seed)
    write_scenario(scenario, Path(path))
    assert modfolio.load(path) == scenario


@pytest.mark.parametrize("seed", range(4))
def test_the_store_keeps_every_name_and_number(seed, db):
    stored = modfolio.save(odd_scenario(seed))
    assert modfolio.load(stored.label) == odd_scenario(seed)


def test_a_name_is_never_written_as_a_formula():
    scenario = replace(small_shop(), products=tuple(Product(n, ("abs",), 1.0) for n in NAMES[8:12]))
    write_scenario(scenario, Path("out.xlsx"))
    write_scenario(scenario, Path("out"))
    assert {cell.data_type for cell in openpyxl.load_workbook("out.xlsx")["products"]["A"]} == {"s"}
    assert all(
        line[0] == "'" for line in Path("out/products.csv").read_text("utf-8").splitlines()[1:]
    )


def test_function_cells_join_and_split_any_names():
    for seed in range(200):
        names = sorted(random.Random(seed).sample(NAMES, 3))
        assert split_functions(join_functions(names)) == names
