"""Written files: who may open them, and what a spreadsheet makes of them."""

import shutil
import subprocess
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook
from support.files import folder
from support.servers import need

import modfolio
from modfolio import ModfolioError
from modfolio.persistence.tabular.writing import write_file, write_folder

WRITERS = [
    lambda: write_file(Path("out/a.csv"), b"a"),
    lambda: write_folder({"a.csv": "a"}, Path("out"), force=True),
]
NAMES = [
    "001",
    "1e5",
    "=1+1",
    "-x",
    "TRUE",
    "3/4",
    "2027-03-04",
    "Łódź",
    "สินค้า",
    "<r>a</r>",
    "_x0041_",
]


@pytest.mark.parametrize("write", WRITERS)
def test_a_file_is_made_in_its_own_folder_whose_rights_it_inherits(write, monkeypatch):
    moved, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda old, new: moved.append(old) or replace(old, new))
    write()
    assert [file.parent for file in moved] == [Path("out")]
    assert list(Path("out").iterdir()) == [Path("out/a.csv")]


@pytest.mark.parametrize("write", WRITERS)
def test_an_unwritable_folder_is_tried_once(write, monkeypatch):
    tried = []

    def refuse(path, _):
        tried.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    with pytest.raises(ModfolioError, match="Access is denied"):
        write()
    assert len(tried) == 1 and not list(Path("out").iterdir())


def values(path, number=float):
    book = CalamineWorkbook.from_path(path)
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {
        name: [[cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows]
        for name, rows in sheets.items()
    }


@pytest.mark.slow
def test_our_workbooks_open_in_libreoffice_with_the_same_values():
    soffice = need(shutil.which("soffice"), "LibreOffice")
    products = "".join(f"{name},{'ab'[n % 2]},{n + 1 / 3}\n" for n, name in enumerate(NAMES))
    times = ["2027-03-04", "2027-03-05 00:00:00", "2027-03-28 02:30:15.25", "2027-04-03 23:59:59"]
    orders = "".join(f"{time},{name}\n" for time, name in zip(times, NAMES, strict=False))
    scenario = modfolio.load(
        folder(
            products_csv=f"product,functions,demand\n{products}",
            orders_csv=f"time,product\n{orders}",
        )
    )
    result = modfolio.simulate(modfolio.solve(scenario, method="exact"), replications=2, jobs=1)
    books = [modfolio.export(scenario, "scenario.xlsx"), modfolio.export(result, "result.xlsx")]
    profile = f"-env:UserInstallation={Path('profile').absolute().as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved", *books]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    assert modfolio.load("saved/scenario.xlsx") == scenario
    for book in books:
        assert values(Path("saved", book.name)) == values(book, lambda n: pytest.approx(n, 1e-14))
