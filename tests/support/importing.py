"""Runs init on an export."""

from pathlib import Path
from typing import NamedTuple

import xlsxwriter

import modfolio
from support.commands import run_command


class Imported(NamedTuple):
    demand: dict
    """By the product's functions, joined with spaces."""
    reading: dict
    said: str
    scenario: object

    @property
    def roles(self):
        return {column["column"]: column["role"] for column in self.reading["columns"]}

    def doubts(self, flag):
        return [c for d in self.reading["doubts"] if d["flag"] == flag for c in d["columns"]]


def init(content, *flags):
    """`content` is a file's text or its path."""
    if isinstance(content, str):
        Path("export.csv").write_text(content, encoding="utf-8")
    path = content if isinstance(content, Path) else "export.csv"
    return run_command("init", "made", "--from-orders", path, "--force", "--json", *flags)


def imported(content, *flags):
    result = init(content, *flags)
    reading, scenario = result.json["reading"], modfolio.load("made")
    demand = {" ".join(product.functions): product.demand for product in scenario.products}
    return Imported(demand, reading, " ".join(result.err.split()), scenario)


def lines(header, rows):
    return "".join(f"{line}\n" for line in (header, *rows))


def sheet(rows, touch=lambda page, book: None):
    with xlsxwriter.Workbook("export.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        page = book.add_worksheet()
        for number, row in enumerate(rows):
            page.write_row(number, 0, row)
        touch(page, book)
    return Path("export.xlsx")
