"""The list of scenarios, and one version with its results."""

import tempfile
from collections import Counter
from pathlib import Path

from starlette.responses import Response

from modfolio.core.model.idle import idle_inputs
from modfolio.core.model.scenario import Scenario
from modfolio.presentation import descriptions, outlook, wording
from modfolio.presentation.report.forecast import forecast_chart
from modfolio.presentation.times import duration_unit, working_deadline_note
from modfolio.services import exporting, versioning
from modfolio.services.references import Result, ScenarioChoice
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.demand.volume import volume_range
from modfolio.web.pages.starting import start
from modfolio.web.paging import page_of
from modfolio.web.visit import Visit, download, link, redirect

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def home(visit: Visit) -> Response:
    versions, results = versioning.overview(None, visit.context)
    drafts = {key: d for key, d in visit.bench.drafts.all().items() if d.is_unsaved}
    if not versions and not drafts:
        return start(visit)
    heads = sorted((v for v in versions if v.head), key=lambda v: v.created_at, reverse=True)
    return visit.page(
        "home.html",
        heads=page_of(heads, visit.query, 25),
        drafts=drafts,
        messages={version.scenario: version.message for version in versions},
        versions=Counter(version.name for version in versions),
        results=[result for result in results if not result.part_of][:10],
    )


def scenario(visit: Visit) -> Response:
    shown = visit.scenario
    versions, results = versioning.overview(shown.name, visit.context)
    records = visit.bench.drafts.all().items()
    notes = wording.starting_values_note(shown), working_deadline_note(shown), *idle_inputs(shown)
    return visit.page(
        "scenario.html",
        scenario=shown,
        contents=descriptions.contents(shown),
        forecast=forecast_chart(shown),
        volume=outlook.volume_sentence(shown, volume_range(shown)),
        unit=duration_unit(shown),
        notes=list(filter(None, notes)),
        messages={version.scenario: version.message for version in versions},
        entry=next(v for v in versions if v.version == shown.version),
        head=next(v for v in versions if v.head),
        drafts={key: d for key, d in records if d.is_unsaved and d.name == shown.name},
        results=page_of([r for r in results if not r.part_of], visit.query, 25),
    )


def make_head(visit: Visit) -> Response:
    whole = versioning.with_all_orders(visit.scenario, visit.context)
    head = versioning.save_version(ScenarioChoice(whole), None, visit.context)
    return redirect(link("/scenario", v=head.label))


def workbook(visit: Visit) -> Response:
    return as_workbook(visit.scenario, visit.scenario.label, visit)


def as_workbook(
    source: Scenario | Result, name: str, visit: Visit, scheduled: Simulation | None = None
) -> Response:
    """What `modfolio export` writes."""
    with tempfile.TemporaryDirectory() as folder:
        request = exporting.ExportRequest(
            source, Path(folder, "workbook.xlsx"), scheduled=scheduled
        )
        content = exporting.export(request, visit.context).read_bytes()
    return download(content, f"{name}.xlsx", _XLSX)
