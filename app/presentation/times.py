"""Times in words: dates where a run has any, and working time."""

from modfolio.core.model.calendar import TimeZero
from modfolio.core.model.history import DAY
from modfolio.core.model.hours import DAYS
from modfolio.core.model.scenario import Scenario
from modfolio.core.text import amount, counted
from modfolio.sim.analysis.simulation import Simulation


def time_zero_of(simulation: Simulation) -> TimeZero:
    """A replay begins with its first order, and random orders with the scenario's start."""
    return (
        simulation.layout.demand.time_zero
        if simulation.is_history
        else simulation.scenario.time_zero
    )


def date_of(zero: TimeZero, time: float | None) -> str | None:
    """As 2027-03-04 14:30, if the run has dates."""
    moment = zero.moment(time) if zero.dated and time is not None else None
    return moment.isoformat(" ", "minutes") if moment else None


def moment_in_words(simulation: Simulation, time: float) -> str:
    """The time since time 0 and, where they mean anything, its weekday, date and time of day."""
    scenario, zero = simulation.scenario, time_zero_of(simulation)
    said, moment = f"{scenario.settings.time_unit} {amount(round(time, 6))}", zero.moment(time)
    places = (scenario.calendar(site) for site in (None, *scenario.sites))
    if moment is None or not (
        zero.dated or scenario.settings.demand.hours or any(map(any, places))
    ):
        return said
    return f"{said} ({DAYS[moment.weekday()]} {date_of(zero, time) or format(moment, '%H:%M')})"


def duration_unit(scenario: Scenario) -> str:
    """Of deadlines and lead times."""
    working = scenario.settings.deadline_clock == "working" and scenario.calendar().pauses
    return f"{'working ' if working else ''}{scenario.settings.time_unit}s"


def horizon_in_words(scenario: Scenario) -> str:
    """The period that every cost is for."""
    return span_in_words(scenario, scenario.settings.horizon)


def span_in_words(scenario: Scenario, span: float) -> str:
    settings = scenario.settings
    days = span * settings.unit_seconds / DAY
    for noun, length in (("year", 365), ("week", 7), ("day", 1)):
        if days % length == 0:
            return counted(int(days // length), noun)
    return f"{amount(span)} {settings.time_unit}s"


def deadline_in_working_days(scenario: Scenario) -> float | None:
    """None unless it is on the working clock."""
    settings = scenario.settings
    if settings.deadline_clock != "working":
        return None
    return settings.deadline * settings.unit_seconds / 3600 / scenario.calendar().hours_a_day


def working_deadline_note(scenario: Scenario) -> str | None:
    """Since "2 d" on the working clock is 48 working hours, which few would guess."""
    if (days := deadline_in_working_days(scenario)) is None:
        return None
    each, noun = scenario.calendar().hours_a_day, "day" if f"{days:.3g}" == "1" else "days"
    return (
        f"The deadline counts only the plant's working time: {amount(days * each)} working hours "
        f"are {days:.3g} working {noun} of {each:.3g} hours."
    )
