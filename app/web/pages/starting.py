"""The first step: an example, or a file of the user's."""

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.persistence.scenario_files.reading import holds_scenario, load_scenario
from modfolio.services import starting, versioning
from modfolio.web.visit import Visit, link, redirect

_EXAMPLES = {
    "bikes": "A bike maker with shifts, weekly lorries and half a year of dated orders.",
    "contract": "Three years of van harnesses: a ramp-up, a facelift, weekly reviews and backups.",
    "harness": "Wiring harnesses that a car plant calls off four hours before it needs them.",
    "paper": "A small family with a list of modules to choose from. It is the quickest to run.",
}


def start(visit: Visit, problems: list[str] | None = None) -> Response:
    examples = {name: _EXAMPLES[name] for name in starting.EXAMPLES}
    return visit.page("start.html", examples=examples, problems=problems or [])


def take_example(visit: Visit) -> Response:
    """One that is stored already is opened as the user has left it."""
    example = starting.example_scenario(visit.text("example"))
    request = versioning.SaveRequest(example, None, None, "from the example", None)
    versioning.save_on_head(request, visit.context)
    return redirect(link("/scenario", v=example.name))


def take_file(visit: Visit) -> Response:
    """A scenario's workbook becomes a draft, and any other file is taken for an order export."""
    if (key := visit.upload("file")) is None:
        return start(visit, ["No file came with that. Choose one, or drop it on the page."])
    file = visit.bench.workspace.upload(key)
    if not holds_scenario(file):
        return redirect(f"/exports/{key}")
    try:
        scenario = load_scenario(file)
    except InputError as error:
        return start(visit, visit.problems(error))
    head = versioning.head_number(scenario.name, visit.context)
    draft = visit.bench.drafts.begin(scenario, f"from {file.name}", head, visit.notes)
    if head and visit.bench.scenario(f"{scenario.name}@{head}") == scenario:
        visit.bench.drafts.set_aside(draft, "Nothing of this file needs saving.")
    return redirect(f"/drafts/{draft}/save")
