"""The exported integer program, read back by HiGHS."""

import json
import math
import re
import shutil
from dataclasses import replace
from pathlib import Path

import highspy
import pytest
from support.commands import QUICK
from support.families import small_shop, tiny_family
from support.solving import optimum, quick

import modfolio
from modfolio import InputError, NoPortfolioError
from modfolio.core.model.evaluator import evaluate
from modfolio.core.model.generate import Recipe, random_family
from modfolio.core.model.portfolio import Supply


def solved(path):
    """The optimum, or infinity, and the value of each variable by name."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return math.inf, {}
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return highs.getInfo().objective_function_value, values


@pytest.mark.parametrize("path", ["tiny.lp", "tiny.MPS"])
@pytest.mark.parametrize("seed", range(20))
def test_the_file_has_the_brute_force_optimum(seed, path):
    try:
        cost, _ = solved(shutil.copy(modfolio.export(tiny_family(seed), path), f"x{path.lower()}"))
    except NoPortfolioError:
        cost = math.inf
    assert cost == pytest.approx(optimum(seed))


@pytest.mark.parametrize("path", ["odd.lp", "odd.mps"])
def test_names_lead_back_to_a_valid_portfolio(path):
    shop, long = small_shop(), "x" * 300
    products = zip(shop.products, ("a b", "a_b", "Été\n漢", long), strict=True)
    sites = zip(shop.sites, ("St. Louis, MO", "1e5 <= (far)"), strict=True)
    odd = replace(
        shop,
        products=tuple(product._replace(name=name) for product, name in products),
        sites=tuple(site._replace(name=name) for site, name in sites),
    )
    text = modfolio.export(odd, path).read_text(encoding="ascii")
    assert max(map(len, text.splitlines())) <= 560, "the longest line that CPLEX reads"
    comments = "".join(line[2:] for line in text.splitlines()[5:] if line[:2] in ("\\ ", "* "))
    legend = {word: json.loads(name) for word, name in re.findall(r'(\S+?) is ("[^"]*")', comments)}
    cost, values = solved(path)
    chosen, bills, sourcing = [], {product.name: [] for product in odd.products}, []
    for variable, value in values.items():
        word, *names = (legend.get(part, part) for part in re.split("[(,]", variable[:-1]))
        if value > 1e-6 and word == "chosen":
            chosen += names
        elif value > 1e-6 and word == "uses":
            bills[names[0]].append(names[1])
        elif value > 1e-6 and word == "made":
            sourcing.append(Supply(*names, value))
    assert evaluate(odd, chosen, bills, sourcing).cost == pytest.approx(cost)
    assert cost == pytest.approx(quick(odd, "exact").cost)


def test_the_command_takes_changes_and_refuses_what_has_no_program(cli, ask, shop):
    ask("export", shop, "tight.lp", "--set", "deadline=1")
    assert solved("tight.lp")[0] == pytest.approx(
        ask("solve", shop, "--set", "deadline=1", *QUICK)["cost"]
    )
    headings = re.findall(r"(?m)^[a-z ]+$", Path("tight.lp").read_text("utf-8"))
    assert headings == ["minimize", "subject to", "bounds", "binaries", "end"]
    assert "exists already" in cli("export", shop, "tight.lp").err
    assert "Export shop@2 instead" in cli("export", "p1", "plan.lp").err
    assert cli("export", shop, "none.lp", "--set", "deadline=0.5").status == 3
    with pytest.raises(InputError, match="too large for an integer program"):
        modfolio.export(random_family(Recipe(functions=150, products=5)), "vast.lp")
    assert [path.name for path in Path().glob("*.lp")] == ["tight.lp"]
