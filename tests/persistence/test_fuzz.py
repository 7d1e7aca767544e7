"""Whatever a parser is fed, it gives the right value or a clear error."""

import random
import re
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pytest
from support.families import small_shop

import modfolio
from modfolio import InputError
from modfolio.core.errors import warnings_to
from modfolio.core.messages import worded
from modfolio.core.model.hours import BadHoursError, read_week, write_week
from modfolio.core.model.kinds import DURATION, FUNCTIONS, SHARE, whole
from modfolio.core.text import join_functions, split_functions
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.persistence.order_import.sales import read_export
from modfolio.persistence.scenario_files.differences import differences
from modfolio.persistence.scenario_files.keys import split_assignment
from modfolio.persistence.scenario_files.writing import write_scenario
from modfolio.persistence.tabular.columns import read_cell
from modfolio.persistence.tabular.dates import read_dates
from modfolio.persistence.tabular.findings import BadValueError
from modfolio.persistence.tabular.locale import Locale
from modfolio.persistence.tabular.numbers import Notation

pytestmark = pytest.mark.filterwarnings("ignore::modfolio.ModfolioWarning")


PIECES = [*"0123456789,;.:+-/\\\"' \t\n\r=[]{}#%*@|eE", "1e999", "nan", *"\0é٣²\ufeff"]
PIECES += ["h", "min", "2027-", "PM", "sites", "far", "capacity", "stock", "abs", "disruptions"]
PIECES += ["deadline", "products", "demand", "functions", "9" * 30, "Total"]


def noise(draw, most=6):
    return "".join(draw.choices(PIECES, k=draw.randint(0, most)))


def damaged(draw, content):
    for _ in range(draw.randint(1, 4)):
        at = draw.randrange(len(content) + 1)
        junk = noise(draw, 2).encode() if draw.random() < 0.9 else draw.randbytes(2)
        content = content[:at] + junk + content[at + draw.choice([0, 0, 1, 5, 40]) :]
    return content


def read_or_none(kind, text, mark):
    try:
        return read_cell(kind, text, Notation(mark))
    except BadValueError:
        return None


def test_cells():
    """Python's own float says what a plain number is, and text with no digit is never one."""
    draw, plain = random.Random(0), 0
    for _ in range(6000):
        text, mark = noise(draw, 4).strip(), draw.choice([".", ",", None])
        names = read_or_none(FUNCTIONS, text, mark)
        assert names is None or split_functions(join_functions(names)) == list(names)
        values = [read_or_none(kind, text, mark) for kind in (DURATION, SHARE, whole(0))]
        assert all(value is None or 0 <= value <= 1e15 for value in values), text
        if not re.search("[0-9]", text):
            assert values == [None] * 3, text
        if re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,2})?", text):
            number, plain = float(text), plain + 1
            right = [
                number,
                number if number <= 1 else None,
                number if number.is_integer() else None,
            ]
            assert values == right, text
    assert plain > 100, "too few plain numbers came up to test anything"


def test_dates():
    """Whatever is still in ISO form is read as the standard library reads it, or refused."""
    draw = random.Random(1)
    texts = [
        damaged(draw, draw.choice([b"2027-03-04 10:30:15", b"3/14/27 1:05 PM"])).decode(
            errors="ignore"
        )
        for _ in range(4000)
    ]
    texts += [
        "{}-{:02}-{:02} {:02}:{:02}:{:02}".format(2027, *map(draw.randrange, (14, 33, 26, 62, 62)))
        for _ in range(1000)
    ]
    dates = read_dates(texts, Locale())
    for number, text in enumerate(texts):
        if not re.search(r"\d.*\d.*\d", text, re.DOTALL):
            assert number in dates.faults, text
        if re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", text, re.ASCII):
            try:
                right = datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()
            except ValueError:
                right = None
            assert (None if number in dates.faults else dates.seconds[number]) == right, text


def test_hours():
    """Whatever is read is written in a form that reads as the same."""
    draw, read = random.Random(5), 0
    typed = [b"Mon-Fri 06:00-22:00; Sat 6-14", b"mo,we 8am to 5pm", b"Tue 08:00; Sat 8"]
    for _ in range(5000):
        text, moments = (
            damaged(draw, draw.choice(typed)).decode(errors="ignore"),
            draw.random() < 0.4,
        )
        with suppress(BadHoursError):
            week, read = read_week(text, moments), read + 1
            assert read_week(write_week(week), moments) == week, text
    assert read > 100, "the damage is too great to test anything"


def test_keys():
    """A change that is taken touches the key that it names, and nothing else."""
    draw, shop, touched = random.Random(2), small_shop(), set()
    keys = ["deadline", "sites.far.capacity", "stock.abs.batch", "products.city.functions"]
    for _ in range(2500):
        key = draw.choice([*keys, "disruptions.1.kind"]).encode()
        key = (damaged(draw, key) if draw.random() < 0.6 else key).decode(errors="ignore")
        with suppress(InputError):
            changes = dict([split_assignment(f"{key}={noise(draw, 2)}")])
            changed = {row.key for row in differences(shop, modfolio.load(shop, changes=changes))}
            assert changed <= changes.keys(), changes
            touched |= changed
    assert touched == set(keys)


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
    assert refused > 100, "the damage is too slight to test anything"


def test_order_exports():
    """Whatever is read is consistent: the products all differ, and their orders add up.

    Whatever is said has a kind, and leaves it to the door to name an option.
    """
    draw, read = random.Random(4), 0
    exports = [
        b"order,date,qty,abs,roof\n1,2027-03-04,2,1,0\n2,2027-03-05,1,1,1\n",
        b"order;time;option\n1;1.5;abs\n1;1.5;roof\n2;3;abs\n",
        b"options,colour\nabs|roof,red\nabs,blue\n",
        b"id,name,value,status\n1,paint,red,open\n1,roof,yes,\n2,paint,blue,void\n3,roof,no,open\n",
        b'Sale,,Kit\nno,qty,extras\nA1,2,"[abs, roof]"\nA2,3,[]\nSubtotal,5,\n'
        b"no,qty,extras\nA3,1,[abs]",
        b"abs,Jan 2027,Feb 2027\n1,30,20\n0,,9\n",
        b"year,week,time,item\n2027,9,08:00,abs\n2027,10,09:30,roof\n2027,11,10:00,abs\n",
    ]
    flags = [
        *[ExportFlags()] * 6,
        ExportFlags(order=""),
        ExportFlags(time="", quantity="", status=""),
        ExportFlags(options=["*"]),
        ExportFlags(header_row=0),
        ExportFlags(header_row=2),
        *(ExportFlags(layout=layout) for layout in ("item", "option", "attribute")),
    ]
    said = []
    for _ in range(1500):
        Path("export.csv").write_bytes(damaged(draw, draw.choice(exports)))
        try:
            with warnings_to(said.append):
                sales = read_export(Path("export.csv"), draw.choice(flags), Locale(by_flags=True))
        except InputError as error:
            said += error.problems
            continue
        demands, read = [product.demand for product in sales.products], read + 1
        assert len({product.functions for product in sales.products}) == len(demands)
        assert demands == sorted(demands, reverse=True) and demands[-1] >= 1
        assert sales.history is None or sales.history.count == sum(demands)
    assert read > 100, "the damage is too great to test anything"
    assert all(message.kind for message in said)
    without_terms = [worded(message, lambda term: "") for message in said]
    assert [text for text in without_terms if re.search(r"--[a-z]{4}|`", text)] == []
