"""A scenario and an export in plain words, which the terminal and the workbench share."""

from collections.abc import Iterator

from modfolio.core.messages import joined, option, setting
from modfolio.core.model.history import PATTERN_DAYS
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, counted, percent
from modfolio.persistence.order_import.reading import Reading, RowLayout
from modfolio.persistence.order_import.rhythm import OrderRhythm
from modfolio.presentation import outlook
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
    if periods := {row.from_date for row in scenario.forecast}:
        parts[-1] += f" by a forecast of {counted(len(periods), 'period')}"
    if scenario.position:
        parts.append(f"a position of {counted(sum(r.quantity for r in scenario.position), 'unit')}")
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
    if days := rhythm.weekdays:
        when += ", on every day of the week" if len(days) == 7 else f", on {', '.join(days)}"
    if rhythm.hours:
        hours = "from {:02}:00 to {:02}:00".format(*rhythm.hours)
        when += f", {'at all hours' if rhythm.hours == (0, 24) else hours}"
    yield "Orders", f"They came {when}. Each unit counts as an order."
    peak = (
        f"The busiest day, {rhythm.busiest_day}, has {rhythm.busiest_day_orders:,} orders, against "
        f"a usual {amount(round(rhythm.orders_a_day, 1))}."
    )
    if rhythm.peak_week:
        peak += f" The busiest week has {rhythm.peak_week:.1f} times the mean week's."
    yield "Peak", peak
    if rhythm.bunched is None:
        remedy = "State " + setting("demand.hours") + " for when they come."
        yield "Bunches", "They have dates but no times of day. " + remedy
    elif rhythm.bunched:
        together = f"{percent(rhythm.bunched, 0)} come together with others"
        yield "Bunches", f"{together}, in bunches of up to {rhythm.largest_bunch:,}."
    else:
        yield "Bunches", "Orders come one at a time."
    if rhythm.is_pattern:
        why = setting("demand.pattern") + ' is "history".'
        yield "Pattern", "Random orders will follow this rhythm: " + why
    else:
        why = f"a pattern takes {PATTERN_DAYS} days of daily orders. Plans are still tried on these"
        yield "Pattern", f"Random orders will come steadily, as {why}."


def coming_orders(first: FirstScenario) -> Labelled:
    if not first.expected:
        return
    scenario, settings = first.scenario, first.scenario.settings
    is_year = abs(settings.horizon_years - 1) < 0.01
    hours = settings.horizon * settings.unit_seconds / 3600
    span = counted(round(hours / 24), "day") if hours >= 48 else counted(round(hours), "hour")
    when = "Next year" if is_year else f"In the next {span}"
    said = [outlook.volume_sentence(scenario, first.volume, when), outlook.limits_of(scenario)]
    if abs(first.expected / scenario.total_demand - 1) > 0.05:
        said.append(
            f"Products keep the export's counts, though about {round(first.expected):,} orders are "
            "expected. To plan for those, state " + option("horizon") + "."
        )
    yield "Volume", joined(" ", said)
    if passing := outlook.passing_sentence(scenario):
        yield "Seasons", passing


def variants(first: FirstScenario) -> Labelled:
    if first.reading and (share := first.scenario.new_share):
        said = (
            f"{percent(share)} of the units are for a product that was sold only once, so about as "
            "many future orders should be for new variants. Plans allow for that: it is "
        )
        yield "Variants", said + setting("demand.new_variants") + "."


LAYOUTS = {
    RowLayout.ORDER: "A row is an order",
    RowLayout.ITEM: "A row is a product of its own",
    RowLayout.OPTION: "An order's rows make one product, with an option on each",
    RowLayout.ATTRIBUTE: "An order's rows make one product, with an attribute on each",
}


def layout_sentence(reading: Reading) -> str:
    return f"{LAYOUTS[reading.layout]}, as " + reading.why + "."


def rows_sentence(reading: Reading) -> str:
    left = "".join(f" {len(part.rows):,} left out as {part.why}." for part in reading.left_out)
    return (
        f"{reading.rows:,} read.{left or ' None left out.'} They give "
        f"{counted(reading.orders, 'order')}, for {counted(reading.units, 'unit')} of "
        f"{counted(reading.products, 'product')}."
    )
