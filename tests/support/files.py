"""A small scenario as files, to be changed one file at a time."""

from pathlib import Path

import pytest

import modfolio
from modfolio import InputError

CLEAN = {
    "scenario.toml": 'name = "été"\nhorizon = "2 w"\ndeadline = 4\n',
    "products.csv": "product,functions,demand\nÉté,a+b,1200\nP2,a,12.5\n",
    "functions.csv": "function,unit_cost,load\na,1.5,1\nb,2,1\n",
    "sites.csv": "site,capacity,shipping_time\nfar,5000,36\n",
}


def folder(**files):
    Path("case").mkdir(exist_ok=True)
    changed = {name.replace("_", "."): content for name, content in files.items()}
    for name, content in (CLEAN | changed).items():
        if content is None:
            Path("case", name).unlink(missing_ok=True)
        else:
            Path("case", name).write_bytes(
                content.encode() if isinstance(content, str) else content
            )
    return Path("case")


def problems(path):
    with pytest.raises(InputError) as error:
        modfolio.load(path)
    return error.value.problems


PRODUCTS = CLEAN["products.csv"]


def history_of(*times, **files):
    rows = "".join(f'"{time}",P2\n' for time in times)
    return modfolio.load(folder(orders_csv=f"time,product\n{rows}", **files)).orders
