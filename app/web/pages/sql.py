"""A user's own questions to the views, read-only and within limits."""

from starlette.responses import Response

from modfolio.core.errors import InputError
from modfolio.persistence.tabular.writing import Sheet, csv_text
from modfolio.services import references
from modfolio.web import guard
from modfolio.web.paging import page_of
from modfolio.web.visit import Visit, download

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


def query(visit: Visit) -> Response:
    answer, problems = None, []
    try:
        if text := visit.text("q"):
            answer = references.sql(text, visit.context, guard.QUERY_LIMITS)
    except InputError as error:
        problems = visit.problems(error)
    return visit.page(
        "sql.html",
        views=references.views(visit.context),
        worked=WORKED,
        problems=problems,
        answer=answer,
        rows=page_of(answer.rows if answer else (), visit.query),
    )


def as_csv(visit: Visit) -> Response:
    answer = references.sql(visit.text("q"), visit.context, guard.QUERY_LIMITS)
    return download(
        csv_text(Sheet(*answer)).encode("utf-8-sig", "replace"), "query.csv", "text/csv"
    )
