"""Scenarios, their versions and a query's rows as JSON."""

from modfolio.core.model.scenario import Scenario
from modfolio.persistence.order_import.reading import Reading
from modfolio.persistence.store.log import Log
from modfolio.persistence.store.queries import Answer
from modfolio.presentation.documents.encoding import Document, Json, pick, whole
from modfolio.presentation.times import deadline_in_working_days
from modfolio.services.starting import FirstScenario
from modfolio.services.versioning import Checked, Diff

_RHYTHM = """days weekdays hours orders_a_day busiest_day busiest_day_orders peak_week bunched
    largest_bunch period"""


def _summary(scenario: Scenario) -> Document:
    return {
        "scenario": scenario.label,
        "products": len(scenario.products),
        "functions": len(scenario.functions_sold),
        "modules": None if scenario.settings.catalogue else len(scenario.modules),
        "sites": len(scenario.sites),
        "demand": scenario.total_demand,
        "orders": scenario.orders.count if scenario.orders else 0,
        "pattern": scenario.settings.demand.pattern,
        "new_variants": scenario.settings.demand.new_variants,
        "deadline_working_days": deadline_in_working_days(scenario),
        "starting_values": scenario.settings.starting_values,
    }


def first_scenario_document(first: FirstScenario) -> Document:
    return {
        "path": str(first.path),
        **_summary(first.scenario),
        **pick(first, "volume"),
        "columns": first.columns,
        "rhythm": first.rhythm and pick(first.rhythm, _RHYTHM),
        "reading": first.reading and _reading_document(first.reading),
        "warnings": first.warnings,
    }


def _reading_document(reading: Reading) -> Document:
    return pick(reading, "source header_row layout why rows rows_used orders units products") | {
        "columns": [
            pick(column, "column role taken_for why examples") for column in reading.columns
        ],
        "left_out": [pick(part, "why rows") for part in reading.left_out],
        "doubts": [pick(doubt, "columns flag message") for doubt in reading.doubts],
    }


def checked_document(checked: Checked) -> Document:
    return _summary(checked.scenario) | pick(checked, "volume digest warnings")


def head_document(head: Scenario) -> Document:
    return {"scenario": head.label, "name": head.name, "version": head.version}


def diff_document(diff: Diff) -> Document:
    return {"from": diff.old, "to": diff.new, **pick(diff, "changes")}


def log_document(log: Log) -> Document:
    return whole(log)


def answer_document(answer: Answer) -> Json:
    return [dict(zip(answer.header, row, strict=True)) for row in answer.rows]
