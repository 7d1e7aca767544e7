"""A scenario and an export in plain words, which the terminal and the workbench share."""

from collections.abc import Iterator

from modfolio.core.model.history import PATTERN_DAYS
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, counted, percent
from modfolio.persistence.order_import.reading import Reading, RowLayout
from modfolio.persistence.order_import.rhythm import OrderRhythm
from modfolio.services.starting import FirstScenario

Labelled = Iterator[tuple[str, str]]
"""Paragraphs, each after its label."""


def contents(scenario: Scenario) -> str:
    listed = counted(len(scenario.modules), "module")
    parts = [
        counted(len(scenario.products), "product"),
        counted(len(scenario.functions_sold), "function"),
        counted(len(scenario.sites), "site"),
        "modules by rule" if scenario.settings.catalogue else listed,
        f"a demand of {amount(scenario.total_demand)}",
    ]
    if scenario.orders:
        parts.append(f"a history of {counted(scenario.orders.count, 'order')}")
    return ", ".join(parts)


def rhythm_of_orders(rhythm: OrderRhythm | None) -> Labelled:
    if rhythm is None:
        return
    when = f"over {counted(rhythm.days, 'day')}"
    if rhythm.period:
        yield ("Orders", f"They are totals by the {rhythm.period}, and are spread over it.")
        return
    if rhythm.weekdays:
        when += (
            ", on every day of the week"
            if len(rhythm.weekdays) == 7
            else f", on {', '.join(rhythm.weekdays)}"
        )
    if rhythm.hours:
        hours = "from {:02}:00 to {:02}:00".format(*rhythm.hours)
        when += f", {'at all hours' if rhythm.hours == (0, 24) else hours}"
    yield ("Orders", f"They came {when}. Each unit counts as an order.")
    week = f" The busiest week has {rhythm.peak_week or 0:.1f} times the mean week's."
    yield (
        "Peak",
        f"The busiest day, {rhythm.busiest_day}, has {rhythm.busiest_day_orders:,} orders, against "
        f"a usual {amount(round(rhythm.orders_a_day, 1))}." + week * bool(rhythm.peak_week),
    )
    bunches = "They have dates but no times of day. State demand.hours for when they come."
    if rhythm.bunched:
        bunches = (
            f"{percent(rhythm.bunched, 0)} come together with others, in bunches of up to "
            f"{rhythm.largest_bunch:,}."
        )
    yield ("Bunches", "Orders come one at a time." if rhythm.bunched == 0 else bunches)
    yield (
        "Pattern",
        'Random orders will follow this rhythm: demand.pattern is "history".'
        if rhythm.is_pattern
        else f"Random orders will come steadily, as a pattern takes {PATTERN_DAYS} days of daily "
        "orders. Plans are still tried on these.",
    )


def variants(first: FirstScenario) -> Labelled:
    if first.reading and (share := first.scenario.new_share):
        yield (
            "Variants",
            f"{percent(share)} of the units are for a product that was sold only once, so about as "
            "many future orders should be for new variants. Plans allow for that: it is "
            "demand.new_variants.",
        )


LAYOUTS = {
    RowLayout.ORDER: "A row is an order",
    RowLayout.ITEM: "A row is a product of its own",
    RowLayout.OPTION: "An order's rows make one product, with an option on each",
    RowLayout.ATTRIBUTE: "An order's rows make one product, with an attribute on each",
}


def layout_sentence(reading: Reading) -> str:
    return f"{LAYOUTS[reading.layout]}, as {reading.why}."


def rows_sentence(reading: Reading) -> str:
    left = "".join(f" {len(part.rows):,} left out as {part.why}." for part in reading.left_out)
    return (
        f"{reading.rows:,} read.{left or ' None left out.'} They give "
        f"{counted(reading.orders, 'order')}, for {counted(reading.units, 'unit')} of "
        f"{counted(reading.products, 'product')}."
    )
