"""No output replaces a database or an input, from either door."""

from contextlib import suppress
from pathlib import Path

import pytest
from support.commands import QUICK

import modfolio


def every_file():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def study(ask, shop):
    ask("solve", shop, *QUICK)
    ask("save", shop, "--db", "other.html")
    modfolio.export(shop, "book.xlsx")
    Path("sales.csv").write_text("abs,roof\n1,0\n1,1\n")
    with suppress(OSError):  # Windows lets few users make a link
        Path("link.html").symlink_to("modfolio.db")
    if not Path("link.html").exists():
        Path("link.html").hardlink_to("modfolio.db")
    return every_file()


def test_from_the_commands(cli, study):
    for line in (
        "report p1 --output other.html",
        "report p1 --output link.html",
        "report p1 --output shop/products.csv",
        "run shop --output other.html",
        "run book.xlsx --output book.xlsx",
        "export p1 modfolio.db --force",
        "export p1 modfolio.db-wal --force",
        "export p1 shop --force",
        "export p1 book.xlsx --force",
        "export shop other.html --force",
        "export book.xlsx book.xlsx --force",
        "init sales.csv --from-orders sales.csv --force",
        "init other.html --force",
        "generate modfolio.db --force",
    ):
        assert (line, cli(*line.split()).status, every_file() == study) == (line, 2, True)


def test_from_python(study):
    portfolio = modfolio.fetch("p1")
    for attempt in (
        lambda: modfolio.report(portfolio, output="modfolio.db"),
        lambda: modfolio.report(portfolio, output="book.xlsx"),
        lambda: modfolio.report(portfolio, output="sales.csv"),
        lambda: modfolio.export(portfolio, "other.html", force=True),
        lambda: modfolio.export(portfolio, "shop", force=True),
        lambda: modfolio.init("modfolio.db", force=True),
    ):
        with pytest.raises(modfolio.InputError):
            attempt()
        assert every_file() == study
