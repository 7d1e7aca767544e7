"""What the pages call each setting, column and option, in forms and in messages."""

from typing import NamedTuple

from modfolio.core.errors import InputError
from modfolio.core.messages import Message, Term, in_terminal, joined, worded
from modfolio.core.model.kinds import SHARE, SPREAD, Form, Kind
from modfolio.core.model.scenario import Scenario
from modfolio.persistence.scenario_files.keys import split_key


class Field(NamedTuple):
    """`blank` says what an empty one means, where that is no default value."""

    label: str
    help: str
    blank: str = ""


_HOURS = "Such as Mon-Fri 06:00-22:00; Sat 06:00-14:00."
_VARIES = "0 is not at all, and 0.2 is by about a fifth."

# fmt: off
GROUPS: dict[str, dict[str, Field]] = {
    "The promise": {
        "deadline": Field("Deadline", "From an order to its finished product."),
        "deadline_clock": Field(
            "Deadline clock", "With “working”, only the plant's working time counts."),
        "service_level": Field("Service level", "The share of orders that must be on time."),
        "product_floor": Field("Product floor", "The least share on time for any one product."),
        "capacity_risk": Field(
            "Capacity risk", "The accepted chance that a site is asked for more than it can make."),
        "service_risk": Field(
            "Service risk", "The accepted chance that one horizon misses the service level.",
            "not judged"),
    },
    "Time": {
        "horizon": Field(
            "Horizon", "The span that demand, capacities and fixed costs are stated for."),
        "start": Field("Start", "The horizon's first day. Closures need one.", "the first order's"),
        "time_unit": Field("Time unit", "Of bare durations. Any may carry its own: 45 min, 3 d."),
        "files.time_zone": Field("Time zone", "The clock on which order times were read."),
    },
    "Demand": {
        "demand.scale": Field("Demand scale", "Multiplies all demand: 1.2 is a fifth more."),
        "demand.pattern": Field(
            "Pattern", "With “history”, random orders follow the rhythm of the orders table."),
        "demand.hours": Field("Ordering hours", f"When steady orders come. {_HOURS}", "all hours"),
        "demand.dates": Field(
            "Sparse dates", "One date to a week or month: that period's total, or one day's."),
        "demand.arrival_cv": Field(
            "Bunching", "0 is like clockwork, 1 is independent customers, and more is in bunches."),
        "demand.forecast_error": Field(
            "Forecast error", f"How far all demand may be from the forecast. {_VARIES}"),
        "demand.mix_error": Field("Mix error", "The same for each product by itself."),
        "demand.drift": Field(
            "Drift", "How far the volume may wander in a year. Real volumes move by 0.15 to 0.35."
        ),
        "demand.weekly_error": Field("Weekly error", "How far one week's volume may be off."),
        "demand.seasons": Field(
            "Seasons",
            "Under the history's pattern. With recurring, its trend is taken out, and a burst that "
            "came once may come in any week.",
        ),
        "demand.new_variants": Field(
            "New variants", "The share of orders that are for none of the known products."),
    },
    "The plant": {
        "plant.hours": Field("Plant hours", f"When it works. {_HOURS}", "round the clock"),
        "plant.stations": Field("Stations", "Each assembles one order at a time.", "as needed"),
        "plant.min_stations": Field("Fewest stations", "That a review may leave open."),
        "plant.max_stations": Field("Most stations", "That a review may open.", "no limit"),
        "plant.station_cost": Field("Station cost", "Of one station, over the horizon."),
        "plant.station_hourly_cost": Field(
            "Hourly station cost", "Per station and working hour, beside that."),
        "plant.holding_rate": Field("Holding rate", "Per year, on the value of the base stock."),
        "plant.assembly_cv": Field("Assembly spread", f"How much its time varies. {_VARIES}"),
    },
    "Following demand": {
        "review.every": Field(
            "Review every", "How often stock targets and stations are set again, by recent orders.",
            "never: the plan is fixed"),
        "review.window": Field(
            "Look back over", "The orders that a review goes by. Longer is steadier.", "4 weeks"),
        "review.max_backlog": Field(
            "Backup after", "A site with more work than this waiting hands new batches to another.",
            "never: no backup sites"),
    },
    "Modules": {
        "catalogue.fixed_cost": Field("Cost of a module", "Of having one, over the horizon."),
        "catalogue.unit_cost": Field("Fitting cost", "Of fitting one module."),
        "catalogue.assembly_time": Field("Fitting time", "To fit one module."),
        "catalogue.max_functions": Field("Largest module", "Counted in functions.", "no limit"),
    },
    "The simulation": {
        "simulation.replications": Field(
            "Replications", "Horizons run event by event. More are added as the verdicts need."),
        "simulation.warm_up": Field(
            "Warm-up", "Simulated before measuring starts.", "twice the longest shipping"),
        "simulation.length": Field("Length", "How long each is measured.", "the horizon"),
    },
}
SETTING_FIELDS = {key: field for group in GROUPS.values() for key, field in group.items()}

TABLE_FIELDS = {
    "products": Field("Products", "The variants that you sell, and how many of each."),
    "sites": Field("Sites", "The distant places where modules are made."),
    "functions": Field("Functions", "The options. Any set of them may become a module."),
    "modules": Field("Modules", "The modules that may be chosen, with the plant's terms."),
    "sourcing": Field("Sourcing", "Which site can make which module, and on what terms."),
    "stock": Field("Stock", "Only where you fix a module's stock. The rest is sized for you."),
    "disruptions": Field("Disruptions", "Outages, delays and surges to test a plan against."),
    "closures": Field("Closures", "Days on which the plant or a site does not work."),
    "forecast": Field("Forecast", "Orders by period. It may be pasted with a column for each."),
    "position": Field("Position", "Today's stock, and what is on its way. Runs start from it."),
    "orders": Field("Orders", "Real orders, which every plan is tried on."),
}

_COLUMN_HELP = {
    "functions": "joined with +", "demand": "units over the horizon",
    "products.deadline": "blank: the usual one", "capacity": "load over the horizon",
    "rate": "or load per working hour", "sites.fixed_cost": "per module made",
    "cost_factor": "times the unit costs", "hours": "Mon-Fri 06:00-22:00",
    "departures": "Tue 08:00; Fri 14:00", "fixed_cost": "over the horizon", "unit_cost": "per unit",
    "load": "capacity that a unit takes", "base_stock": "units; blank: sized", "batch": "units",
    "kind": "outage, delay or surge", "target": "a site; for a surge, a product or blank",
    "start": "since time 0", "factor": "of a delay or surge", "closures.site": "blank: the plant",
    "from": "first closed day", "to": "last closed day", "time": "a date, or a duration",
    "quantity": "blank: 1", "orders.functions": "for a new variant",
    "forecast.from": "Jan 2027, 2027-W05, a date or a time", "forecast.product": "blank: all",
    "forecast.function": "for a take rate", "forecast.demand": "orders, or a take rate such as 35%",
    "cover": "how far its target looks ahead; blank: sized", "position.quantity": "units",
    "due": "a date or a time; blank: on the shelf",
    "shipping_cv": "0.2 varies by a fifth", "production_cv": "0.2 varies by a fifth",
}

ROLES = {"order": "Order number", "time": "Time", "quantity": "Quantity", "status": "Status"}
_OF_THE_FILE = {
    "header_row": "Header row", "sheet": "Sheet", "decimal": "Decimal mark", "encoding": "Encoding",
    "date_order": "Order of day and month", "time_zone": "Time zone", "as_is": "Take as they stand",
}
_CONTROLS = ROLES | _OF_THE_FILE | {
    "options": "Option", "read_as": "An option, read as", "layout": "Layout", "split": "Split",
    "horizon": "Horizon",
    "time_limit": "Time limit", "max_new": "New modules", "at": "At", "seed": "Seed",
    "keep": "Modules to keep", "ban": "Modules never to choose", "method": "Method",
    "start": "The plan", "replications": "Replications", "harden": "Make it hold",
    "survive": "Plan to survive",
}
_PLACES = {"log": "History", "harden": "Find a plan"}
# fmt: on


def unit_of(kind: Kind, scenario: Scenario) -> str:
    if kind.form is Form.DURATION:
        return f"{scenario.settings.time_unit}s"
    units = {SHARE: "as 0.9 or 90%", SPREAD: "spread"}
    return units.get(kind, "YYYY-MM-DD" if kind.form is Form.DATE else "")


def column_field(table: str, column: str, kind: Kind, scenario: Scenario) -> Field:
    """Its label is the header that a file or a paste gives it."""
    unit = unit_of(kind, scenario) if kind.form is Form.DURATION else ""
    hint = _COLUMN_HELP.get(f"{table}.{column}") or _COLUMN_HELP.get(column)
    if (table, column) == ("products", "demand") and scenario.forecast:
        hint = "its weight in the forecast's totals"
    return Field(column.replace("_", " "), "; ".join(filter(None, (unit, hint))))


def key_label(key: str) -> str:
    """A setting's label, or a cell's row and column."""
    if key in SETTING_FIELDS:
        return SETTING_FIELDS[key].label
    if key in _CONTROLS:
        return _CONTROLS[key]
    try:
        table, *rest = split_key(key)
    except InputError:
        return key
    if table not in TABLE_FIELDS or not rest:
        return key.replace("_", " ")
    if table == "forecast":
        return ", ".join(
            ["Forecast", "by period" if rest[0] == "*" else rest[0], " ".join(rest[1:])]
        )
    row = " at ".join("all" if name == "*" else name for name in rest[:-1])
    return ", ".join(filter(None, (TABLE_FIELDS[table].label, row, rest[-1].replace("_", " "))))


def for_the_page(text: str) -> str:
    """A message, with the names of controls where the terminal has flags and dotted keys."""
    if isinstance(text, Message) and text.place.key and not text.place.source:
        text = f"{key_label(text.place.key)}: " + joined(" ", (text.fault, text.remedy))
    return worded(text, _on_a_page)


def _on_a_page(term: Term) -> str:
    sort, name, values = term
    if sort == "setting":
        return f"“{key_label(name)}”"
    if sort == "command" and name in _PLACES:
        return f"“{_PLACES[name]}”"
    if sort == "option" and name in (*ROLES, "options"):
        return f"the role {_CONTROLS[name]}"
    if sort == "option" and name == "layout" and values:
        return f"An {values[0]} on each row"
    if sort == "passing" and name in _CONTROLS:
        return _advice(name, values)
    return f"“{_CONTROLS[name]}”" if sort == "option" and name in _CONTROLS else in_terminal(term)


def _advice(option: str, values: tuple[str, ...]) -> str:
    """What to do on the page, where a user of the terminal would pass that option."""
    label, named = _CONTROLS[option], " and ".join(f"'{value}'" for value in values)
    if option in _OF_THE_FILE:
        return f"set “{label}” under “How the file is saved”"
    if option not in (*ROLES, "options"):
        return f"set “{label}”" + (f" to an {values[0]} on each row" if option == "layout" else "")
    if values == ("COLUMN",):
        return f"give another column the role {label}"
    if values == ("",):
        return f"take the role {label} away"
    if values and values[0].startswith("!"):
        return f"set '{values[0][1:]}' to Left out"
    return f"give {named or 'the right column'} the role {label}"
