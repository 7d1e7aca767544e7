"""Writes known orders as exports of random layouts, and judges how they are read."""

import csv
import datetime as dt
import random
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from modfolio import InputError
from modfolio.core.errors import warnings_to
from modfolio.core.messages import worded
from modfolio.persistence.order_import.reading import ExportFlags
from modfolio.persistence.order_import.sales import read_export
from modfolio.persistence.tabular.locale import Locale

LAYOUTS = ("flags", "attributes", "list", "options", "pairs", "items")
OPTIONS = (
    "abs|sunroof|tow bar|phone|city pack|fog lights|heated seats|alarm|cruise control|roof rails"
)
ATTRIBUTES = {
    "Colour|Farbe|COULEUR|paint_color": ("teal", "ochre", "ivory", "slate"),
    "Engine|Motorisierung|EngineType|Motore": ("1.2 T", "2.0 D", "EV"),
    "Trim level|Ausstattungsvariante|Finition|MODELVERSION": ("Pure", "Life", "Max"),
}
HEADERS = {
    "order": "Order No.|SalesOrderID|AUFTRAGSNUMMER|N° commande|invoice_id|Numero ordine|Pedido",
    "time": "Order date|CREATEDAT|Bestelldatum|Date de commande|timestamp|Fecha",
    "quantity": "Qty ordered|ORDERQUANTITY|Bestellmenge|Quantité|units_sold|Cantidad|Aantal",
    "status": "Status|OrderStatus|Auftragsstatus|Statut",
    "list": "Options|Sonderausstattung|selected_features|Équipements",
    "option": "Option|Item name|Artikelbezeichnung|feature_code|Produit|SKU",
    "name": "Characteristic|Merkmal|attribute_name",
    "value": "Value|Merkmalswert|Valeur",
    "item": "Product|ITEMNAME|Artikel|Modelo de producto",
    "customer": "Customer|KUNDENNAME|Client|buyer_id",
    "region": "Sales region|Verkaufsgebiet|Pays|ship_to_state",
    "channel": "Channel|Vertriebsweg|Payment method|Dealer",
    "postcode": "Postcode|PLZ|billingZip",
    "member": "Loyalty member|Newsletter|is_gift",
    "shipped": "Ship date|Liefertermin|delivered_at",
    "price": "Unit price|Einzelpreis|PRICEEACH",
    "line": "Line|Position|ORDERLINENUMBER",
}
DISTRACTIONS = ("customer", "region", "channel", "postcode", "member", "shipped", "price", "line")


class Order(NamedTuple):
    cells: dict
    items: list
    """Each with its options, its attributes and its units."""
    cancelled: bool


def _orders(draw, layout, has):
    options = draw.sample(OPTIONS.split("|"), draw.randint(4, 8))
    mixes = [
        (
            sorted(draw.sample(options, draw.randint(1, 4))),
            [draw.choice(values) for values in ATTRIBUTES.values()],
        )
        for _ in range(draw.randint(6, 25))
    ]
    form, moment = draw.choice(["{}", "SO-{}", "#{}"]), dt.datetime(2027, 3, 1, 8)
    dates = draw.choice(["%Y-%m-%d %H:%M:%S", "%Y-%m-%d", "%d.%m.%Y %H:%M"])
    for number in range(1001, 1001 + draw.randint(40, 300)):
        moment += dt.timedelta(minutes=draw.randint(1, 400))
        cancelled = "status" in has and draw.random() < 0.08
        cells = {
            "order": form.format(number),
            "time": moment.strftime(dates),
            "status": "Cancelled" if cancelled else draw.choice(["Open", "Shipped"]),
            "customer": f"Shop {draw.randrange(40)}",
            "region": draw.choice(["Upper", "Lower", "Coast"]),
            "channel": draw.choice(["Direct", "Agent"]),
            "postcode": draw.choice([10115, 20095, 50667, 80331, 60311, 70173]),
            "member": draw.choice(["yes", "no"]),
            "shipped": (moment + dt.timedelta(days=draw.randint(2, 9))).strftime("%Y-%m-%d"),
        }
        items = [
            (*draw.choice(mixes), draw.choice([1, 1, 1, 1, 2, 2, 3, 5]) if "quantity" in has else 1)
            for _ in range(draw.randint(1, 3) if layout == "items" else 1)
        ]
        yield options, Order(cells, items, cancelled)


def _lines(draw, layout, style, options, item):
    """The product that the export shows, and the cells of its rows."""
    chosen, values, _ = item
    attributes = dict(zip(ATTRIBUTES, values, strict=True))
    if layout == "flags":
        return tuple(chosen), [{name: style["flag"][name not in chosen] for name in options}]
    if layout == "attributes":
        return tuple(values), [attributes]
    if layout == "options":
        return tuple(chosen), [{"option": name} for name in chosen]
    if layout == "pairs":
        names = [names.split("|")[0] for names in ATTRIBUTES]
        return tuple(values), [{"name": n, "value": v} for n, v in zip(names, values, strict=True)]
    listed = {"list": style["list"](draw.sample(chosen, len(chosen)))}
    if layout == "list":
        return tuple(chosen), [listed]
    return (*chosen, values[2]), [{"item": values[2], **listed}]


def write_export(path, seed, telling):
    """Each product's demand and number of functions, sorted, and whether orders have times."""
    draw = random.Random(seed)
    layout = draw.choice(LAYOUTS)
    has = {role for role in ("order", "time", "quantity", "status") if draw.random() < 0.7}
    has |= {"order"} if layout in LAYOUTS[3:] else set()
    has |= set(draw.sample(DISTRACTIONS, draw.randint(0, 4)))
    style = {
        "flag": draw.choice([(1, 0), ("x", ""), ("Ja", "Nein"), (-1, 0), ("t", "f"), (1, "NULL")]),
        "list": draw.choice([", ".join, "|".join, "; ".join, str]),
    }
    first_line_only, rows, demand = draw.random() < 0.25, [], Counter()
    for options, order in _orders(draw, layout, has):
        line = 0
        for item in order.items:
            product, lines = _lines(draw, layout, style, options, item)
            demand[product] += item[2] * (not order.cancelled)
            for cells in lines:
                line += 1
                shared = {
                    k: "" if first_line_only and line > 1 else c for k, c in order.cells.items()
                }
                own = {"quantity": item[2], "line": line, "price": f"{draw.uniform(5, 900):.2f}"}
                rows.append({k: c for k, c in (shared | own).items() if k in has} | cells)
    keys = draw.sample(list(rows[0]), len(rows[0]))
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter=draw.choice(",;\t"))
        writer.writerow(
            draw.choice(HEADERS.get(key, key).split("|")) if telling else f"zq{number}"
            for number, key in enumerate(keys)
        )
        writer.writerows([row[key] for key in keys] for row in rows)
    return sorted((units, len(mix)) for mix, units in demand.items() if units), "time" in has


def outcome(path, seed, telling):
    """Right or wrong, and whether a warning or an error named a flag that mends a reading."""
    demand, timed = write_export(path, seed, telling)
    try:
        with warnings_to(lambda _: None):
            products, history, reading, _ = read_export(
                Path(path), ExportFlags(), Locale(by_flags=True)
            )
    except InputError as error:
        return "wrong", "--" in worded(error.text)
    right = sorted((product.demand, len(product.functions)) for product in products) == demand
    right &= not timed or (history is not None and history.count == sum(d for d, _ in demand))
    return "right" if right else "wrong", bool(reading.doubts)


class Shares(NamedTuple):
    right: float
    warned: float
    """Wrong, with a warning or an error."""
    silent: list
    """The seeds of those that are wrong with neither."""
    alarms: float
    """Right, yet with a doubt."""


def shares(path, seeds, telling):
    found = {seed: outcome(path, seed, telling) for seed in seeds}
    count = Counter(found.values())
    return Shares(
        (count["right", False] + count["right", True]) / len(found),
        count["wrong", True] / len(found),
        [seed for seed, result in found.items() if result == ("wrong", False)],
        count["right", True] / len(found),
    )
