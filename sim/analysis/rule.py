"""The rule of a plan that follows demand, in words that can be set up in an ERP system."""

from collections.abc import Iterator

from modfolio.core.model.portfolio import Policy
from modfolio.core.model.settings import SECONDS, Settings
from modfolio.core.text import amount
from modfolio.sim.engine.layout import Layout

_REORDER = "a batch whenever the stock on the shelf and on order, less backorders, is a whole batch"


def rule_in_words(layout: Layout, policy: Policy) -> Iterator[str]:
    """The level; stock; stations and passing work on. Only those that apply."""
    settings, passing = layout.settings, _passing_on(layout)
    if (every := settings.review.every) is None:
        if passing:
            yield f"Order {_REORDER} below the module's base stock."
            yield f"W{passing[1:]}."
        return
    yield (
        f"Every {duration_in_words(settings, every).removeprefix('1 ')}, divide the orders of the "
        f"last {_period(settings, settings.review_window)} by those expected: that is the level, "
        "kept between 0.25 and 4, or 1 if fewer than 5 were expected."
    )
    if usual := usual_in_cover(layout):
        module = max(layout.modules, key=lambda module: layout.needs.get(module.name, 0.0))
        yield (
            "Set each module's stock target to its base stock, plus the level times the units "
            f"expected in its cover, less the usual units in a cover (for {module.name}: "
            f"{policy.stock[module.name].base_stock:,} + level \N{MULTIPLICATION SIGN} the units "
            f"expected in the next {_period(settings, module.cover)} \N{MINUS SIGN} "
            f"{amount(round(usual[module.name], 1))}), and order {_REORDER} below that."
        )
    yield _stations(layout, policy, every) + (f"; and {passing}." if passing else ".")


def usual_in_cover(layout: Layout) -> dict[str, float] | None:
    """By module: the units that a cover takes at the mean rate."""
    if layout.reviews is None:
        return None
    names = (module.name for module in layout.modules)
    return dict(zip(names, layout.reviews.usual.tolist(), strict=True))


def _stations(layout: Layout, policy: Policy, every: float) -> str:
    assert layout.expectation is not None
    plant, usual = layout.settings.plant, layout.expectation.usual[0]
    period = _period(layout.settings, every)
    pace = f"the orders expected in the next {period} \N{DIVISION SIGN} the usual "
    if layout.plant.pauses:
        usual *= SECONDS["hour"] / layout.settings.unit_seconds / layout.expectation.working_share
        pace = pace.replace("expected", "expected per working hour") + f"{usual:.4g}"
    else:
        pace += amount(float(f"{usual * every:.4g}"))
    most = f" and at most {plant.max_stations:,}" if plant.max_stations else ""
    return (
        f"Set the open stations to {policy.stations:,} \N{MULTIPLICATION SIGN} level "
        f"\N{MULTIPLICATION SIGN} {pace}, rounded, and at least {plant.min_stations:,}{most}"
    )


def _passing_on(layout: Layout) -> str:
    most = layout.settings.review.max_backlog
    if most is None or not any(module.routes[1:] for module in layout.modules):
        return ""
    behind = f"over {duration_in_words(layout.settings, most)} of" if most else "any"
    return (
        f"when a site has {behind} work in hand, or is shut, order from the module's site with "
        "the least in hand, unless its work in hand plus shipping takes longer"
    )


def _period(settings: Settings, span: float) -> str:
    """To follow "the last" or "the next"."""
    return duration_in_words(settings, span).removeprefix("1 ")


def duration_in_words(settings: Settings, span: float) -> str:
    """In whole weeks, or else in days or hours."""
    seconds = round(span * settings.unit_seconds)
    noun = "day" if seconds >= 2 * SECONDS["day"] or not seconds % SECONDS["day"] else "hour"
    noun = "week" if seconds and not seconds % SECONDS["week"] else noun
    count = amount(round(seconds / SECONDS[noun], 2))
    return f"{count} {noun}{'' if count == '1' else 's'}"
