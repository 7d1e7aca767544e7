"""A user's own questions to the views, read-only and within limits."""

import io
from contextlib import suppress

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.persistence.tabular.writing import Sheet, csv_text
from modfolio.services import references
from modfolio.web import guard
from modfolio.web.paging import page_of
from modfolio.web.visit import Visit, download, link, redirect
from modfolio.web.workspace import MissingError

_LONGEST_ADDRESS = 8000
"""That every browser takes."""
_KEPT_AS = "query.sql"

WORKED = {
    "Plans that hold, cheapest first": """SELECT simulation_id, scenario, plan_cost, on_time
FROM v_simulations s
WHERE deadline_verdict = 'holds' AND capacity_verdict = 'holds'
  AND verdict_rule >= 2 AND history = 0
  AND NOT EXISTS (SELECT 1 FROM v_simulations r
                  WHERE r.replay_of = s.simulation_id AND r.deadline_verdict = 'fails')
ORDER BY plan_cost""",
    "Cost against the deadline": """SELECT v.name, v.deadline, MIN(p.cost) AS least_cost
FROM v_scenarios v JOIN v_portfolios p ON p.scenario = v.scenario
GROUP BY v.name, v.deadline
ORDER BY v.name, v.deadline""",
    "The latest plan's worst products": """SELECT product, orders, on_time, mean_lead_time
FROM v_product_service
WHERE simulation_id = (SELECT MAX(simulation_id) FROM v_simulations) AND orders > 0
ORDER BY on_time
LIMIT 20""",
    "The fullest sites": """SELECT scenario, s.simulation_id, site, load_ratio, overrun_probability
FROM v_site_loads l JOIN v_simulations s ON s.simulation_id = l.simulation_id
ORDER BY l.load_ratio DESC
LIMIT 20""",
    "Modules that most plans choose": """SELECT module, COUNT(*) AS portfolios
FROM v_modules
GROUP BY module
ORDER BY portfolios DESC
LIMIT 20""",
}


def submit(visit: Visit) -> Response:
    """An answer has an address, for its pages and for Back. A long query is named by a key."""
    text = visit.text("q")
    if len(address := link("/sql", q=text)) > _LONGEST_ADDRESS:
        key = visit.bench.workspace.keep_upload(_KEPT_AS, io.BytesIO(text.encode()))
        address = link("/sql", kept=key)
    return redirect(address)


def _asked(visit: Visit) -> str:
    if not (key := visit.text("kept")):
        return visit.text("q")
    with suppress(MissingError):
        if (file := visit.bench.workspace.upload(key)).name == _KEPT_AS:
            return file.read_bytes().decode(errors="replace")
    fault = "That query is gone, as a long one is kept for only a week."
    raise MissingError.of("query-gone", fault, "Paste it on the SQL page again.")


def query(visit: Visit) -> Response:
    text, answer, problems = _asked(visit), None, []
    try:
        if text:
            answer = references.sql(text, visit.context, guard.QUERY_LIMITS)
    except InputError as error:
        problems = visit.problems(error)
    return visit.page(
        "sql.html",
        views=references.views(visit.context),
        worked=WORKED,
        text=text,
        csv=link("/sql/csv", q=visit.text("q") or None, kept=visit.text("kept") or None),
        problems=problems,
        answer=answer,
        rows=page_of(answer.rows if answer else (), visit.query),
    )


def as_csv(visit: Visit) -> Response:
    answer = references.sql(_asked(visit), visit.context, guard.QUERY_LIMITS)
    return download(
        csv_text(Sheet(*answer)).encode("utf-8-sig", "replace"), "query.csv", "text/csv"
    )
