"""Whatever a parser is fed, it gives a result or a clear error."""

import random
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from families import small_shop

import modfolio
from modfolio import InputError
from modfolio.persistence.files import schema
from modfolio.persistence.files.column_roles import Named
from modfolio.persistence.files.dates import read_dates
from modfolio.persistence.files.findings import BadValueError
from modfolio.persistence.files.keys import split_assignment
from modfolio.persistence.files.locale import Locale
from modfolio.persistence.files.numbers import Notation
from modfolio.persistence.files.order_export import read_export
from modfolio.persistence.files.writing import write_scenario

pytestmark = pytest.mark.filterwarnings("ignore::modfolio.ModfolioWarning")

PIECES = [
    *"0123456789", *",;.:+-/\\\"' \t\n\r=[]{}#%*@|eE", "1e999", "nan", "\0", "é", "٣", "²",
    "\ufeff", "h", "min", "2027-", "PM", "sites", "far", "capacity", "stock", "abs", "disruptions",
    "deadline", "products", "demand", "functions", "9" * 30, "Total",
]  # fmt: skip


def noise(draw, most=6):
    return "".join(draw.choices(PIECES, k=draw.randint(0, most)))


def damaged(draw, content):
    for _ in range(draw.randint(1, 4)):
        at = draw.randrange(len(content) + 1)
        junk = noise(draw, 2).encode() if draw.random() < 0.9 else draw.randbytes(2)
        content = content[:at] + junk + content[at + draw.choice([0, 0, 1, 5, 40]) :]
    return content


def test_cells():
    draw, read = random.Random(0), 0
    for _ in range(6000):
        text = noise(draw, 4).strip()
        for kind in (schema.duration, schema.functions, schema.share, schema.whole(0)):
            with suppress(BadValueError):
                value = schema.read_cell(kind, text, Notation(draw.choice([".", ",", None])))
                assert isinstance(value, tuple) or 0 <= value <= 1e15
                read += 1
    assert 1000 < read < 20000


def test_dates():
    draw = random.Random(1)
    texts = [
        damaged(draw, draw.choice([b"2027-03-04 10:30:15", b"3/14/27 1:05 PM"]))
        for _ in range(4000)
    ]
    dates = read_dates([text.decode(errors="ignore") for text in texts], Locale())
    assert 2000 < len(dates.faults) < 4000 and len(dates.seconds) == 4000


def test_keys():
    draw, shop, derived = random.Random(2), small_shop(), 0
    keys = [
        "deadline",
        "sites.far.capacity",
        "stock.abs.batch",
        "disruptions.1.kind",
        "products.city.functions",
    ]
    for _ in range(2500):
        key = draw.choice(keys).encode()
        key = (damaged(draw, key) if draw.random() < 0.6 else key).decode(errors="ignore")
        with suppress(InputError):
            modfolio.load(shop, changes=dict([split_assignment(f"{key}={noise(draw, 2)}")]))
            derived += 1
    assert 20 < derived < 2000


@pytest.mark.parametrize("path", ["shop", "shop.xlsx"])
def test_scenario_files(path):
    draw, refused = random.Random(3), 0
    write_scenario(small_shop(), Path(path))
    if path == "shop":
        Path("shop/orders.csv").write_text(
            "time,product,quantity\n2027-03-04,base,2\n2027-03-05 10:00,city,\n"
        )
    files = sorted(Path(path).glob("*")) or [Path(path)]
    for _ in range(400):
        file = draw.choice(files)
        shutil.copy(file, "intact")
        file.write_bytes(damaged(draw, file.read_bytes()))
        try:
            modfolio.load(path)
        except InputError as error:
            assert all(problem.startswith("shop") for problem in error.problems)
            refused += 1
        shutil.copy("intact", file)
    assert refused > 100


def test_order_exports():
    draw, read = random.Random(4), 0
    exports = [
        b"order,date,qty,abs,roof\n1,2027-03-04,2,1,0\n2,2027-03-05,1,1,1\n",
        b"order;time;option\n1;1.5;abs\n1;1.5;roof\n2;3;abs\n",
        b"options,colour\nabs|roof,red\nabs,blue\n",
    ]
    for _ in range(700):
        Path("export.csv").write_bytes(damaged(draw, draw.choice(exports)))
        with suppress(InputError):
            read += bool(read_export(Path("export.csv"), Named(), Locale()).products)
    assert 100 < read < 700
