"""Stores and loads portfolios."""

import json
from dataclasses import replace

from modfolio.core.model.portfolio import Costs, Policy, Portfolio, Supply, TracePoint
from modfolio.core.model.rules import is_bill
from modfolio.core.text import join_functions
from modfolio.persistence.store import models, rows
from modfolio.persistence.store.codecs.plans import decode_record, encode_record
from modfolio.persistence.store.codecs.values import from_json, to_json
from modfolio.persistence.store.versions import Versions
from modfolio.sim.analysis.fields import fields_in, flat_row

_PARTS = models.portfolio_modules, models.bills, models.supplies, models.traces


class Portfolios:
    """The portfolios within one transaction."""

    def __init__(self, versions: Versions, command: str | None) -> None:
        self.connection, self.versions, self.command = versions.connection, versions, command

    def add(self, portfolio: Portfolio) -> Portfolio:
        """With its id. Its scenario must be stored already."""
        record, origin = portfolio.record, portfolio.origin._replace(command=self.command)
        row = {
            "version_id": self.versions.id_of(portfolio.scenario),
            "method": portfolio.method,
            "status": portfolio.status,
            "cost": portfolio.cost,
            **flat_row(portfolio.costs),
            "modules": len(portfolio.modules),
            "bound": portfolio.bound,
            "seconds": portfolio.seconds,
            "seed": record.seed,
            "record": encode_record(record),
            "policy": portfolio.policy and to_json(portfolio.policy),
            "claims": None if portfolio.claims is None else to_json(portfolio.claims),
            "from_portfolio_id": record.start,
            "max_new": record.max_new,
            "warnings": rows.lines_of(portfolio.warnings),
            **rows.origin_cells(origin),
        }
        number = rows.insert_one(self.connection, models.portfolios, row)
        modules = [(name, join_functions(parts)) for name, parts in portfolio.modules.items()]
        lines = [(product, module) for product, bill in portfolio.bills.items() for module in bill]
        for table, parts in zip(
            _PARTS, (modules, lines, portfolio.sourcing, record.trace), strict=True
        ):
            rows.insert_parts(self.connection, table, number, parts)
        return replace(portfolio, id=number, origin=origin)

    def load(self, number: int) -> Portfolio:
        row = rows.find_row(self.connection, models.portfolios, number)
        with rows.resting_on(f"p{number}", "its scenario version"):
            scenario = self.versions.load(row.version_id)
        modules, lines, sourcing, trace = (
            rows.read_parts(self.connection, table, number) for table in _PARTS
        )
        bills: dict[str, tuple[str, ...]] = {product.name: () for product in scenario.products}
        for product, module in lines:
            bills[product] = (*bills.get(product, ()), module)
        portfolio = Portfolio(
            scenario=scenario,
            modules={name: rows.function_names(cell) for name, cell in modules},
            bills=bills,
            sourcing=tuple(map(Supply._make, sourcing)),
            costs=Costs(**fields_in(row._mapping, Costs)),
            method=row.method,
            status=row.status,
            bound=row.bound,
            seconds=row.seconds,
            record=decode_record(row.record, map(TracePoint._make, trace)),
            policy=from_json(Policy, row.policy) if row.policy else None,
            claims=json.loads(row.claims) if row.claims else None,
            id=number,
            origin=rows.origin_of(row),
        )
        if part := _missing_part(portfolio, row.modules):
            raise rows.NotWholeError(f"p{number}", part)
        return portfolio


def _missing_part(portfolio: Portfolio, modules: int) -> str | None:
    products = portfolio.scenario.products
    if len(portfolio.bills) != len(products):
        return "a product"
    if len(portfolio.modules) != modules:
        return "a module"
    bills = {name: [portfolio.modules[m] for m in bill] for name, bill in portfolio.bills.items()}
    if not all(is_bill(product.functions, bills[product.name]) for product in products):
        return "a line of a bill"
    lacking = portfolio.needs
    for module, _, quantity in portfolio.sourcing:
        lacking[module] = lacking.get(module, 0.0) - quantity * (1 + 1e-5)
    return "a line of its sourcing" if max(lacking.values(), default=0) > 1e-6 else None
