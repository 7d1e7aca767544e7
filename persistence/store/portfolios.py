"""Stores and loads portfolios."""

import json
from dataclasses import replace

from modfolio.core.model.portfolio import Costs, Portfolio, Supply, TracePoint
from modfolio.core.text import join_functions
from modfolio.persistence.store import models
from modfolio.persistence.store.codecs.plans import (
    decode_policy,
    decode_record,
    encode_policy,
    encode_record,
)
from modfolio.persistence.store.rows import (
    NotWholeError,
    find_row,
    function_names,
    insert_one,
    insert_parts,
    lines_of,
    origin_cells,
    origin_of,
    read_parts,
    resting_on,
)
from modfolio.persistence.store.versions import Versions

_MODULE, _BILL_LINE = ("module", "functions"), ("product", "module")
_SUPPLY, _TRACE = ("module", "site", "quantity"), ("seconds", "cost", "modules")
_COSTS = ("plant_fixed", "plant_variable", "site_fixed", "site_variable")


class Portfolios:
    """The portfolios within one transaction."""

    def __init__(self, versions: Versions, command: str | None) -> None:
        self.connection, self.versions, self.command = versions.connection, versions, command

    def add(self, portfolio: Portfolio) -> Portfolio:
        """With its id. Its scenario must be stored already."""
        connection, origin = self.connection, portfolio.origin._replace(command=self.command)
        number = insert_one(
            connection,
            models.portfolios,
            version_id=self.versions.id_of(portfolio.scenario),
            method=portfolio.method,
            status=portfolio.status,
            cost=portfolio.cost,
            **dict(zip(_COSTS, portfolio.costs, strict=True)),
            modules=len(portfolio.modules),
            bound=portfolio.bound,
            seconds=portfolio.seconds,
            seed=portfolio.record.seed,
            record=encode_record(portfolio.record),
            policy=portfolio.policy and encode_policy(portfolio.policy),
            claims=None if portfolio.claims is None else json.dumps(dict(portfolio.claims)),
            from_portfolio_id=portfolio.record.start,
            max_new=portfolio.record.max_new,
            warnings=lines_of(portfolio.warnings),
            **origin_cells(origin),
        )
        modules = [(name, join_functions(parts)) for name, parts in portfolio.modules.items()]
        lines = [(product, module) for product, bill in portfolio.bills.items() for module in bill]
        insert_parts(connection, models.portfolio_modules, number, _MODULE, modules)
        insert_parts(connection, models.bills, number, _BILL_LINE, lines)
        insert_parts(connection, models.supplies, number, _SUPPLY, portfolio.sourcing)
        insert_parts(connection, models.traces, number, _TRACE, portfolio.record.trace)
        return replace(portfolio, id=number, origin=origin)

    def load(self, number: int) -> Portfolio:
        connection, row = self.connection, find_row(self.connection, models.portfolios, number)
        with resting_on(f"p{number}", "its scenario version"):
            scenario = self.versions.load(row.version_id)
        bills: dict[str, tuple[str, ...]] = {product.name: () for product in scenario.products}
        for product, module in read_parts(connection, models.bills, number, _BILL_LINE):
            bills[product] = (*bills.get(product, ()), module)
        modules = read_parts(connection, models.portfolio_modules, number, _MODULE)
        trace = map(TracePoint._make, read_parts(connection, models.traces, number, _TRACE))
        portfolio = Portfolio(
            scenario=scenario,
            modules={name: function_names(cell) for name, cell in modules},
            bills=bills,
            sourcing=tuple(
                map(Supply._make, read_parts(connection, models.supplies, number, _SUPPLY))
            ),
            costs=Costs(*(getattr(row, part) for part in _COSTS)),
            method=row.method,
            status=row.status,
            bound=row.bound,
            seconds=row.seconds,
            record=decode_record(row.record, trace),
            policy=decode_policy(row.policy) if row.policy else None,
            claims=json.loads(row.claims) if row.claims else None,
            id=number,
            origin=origin_of(row),
        )
        if part := _missing_part(portfolio, row.modules):
            raise NotWholeError(f"p{number}", part)
        return portfolio


def _missing_part(portfolio: Portfolio, modules: int) -> str | None:
    products = portfolio.scenario.products
    if len(portfolio.bills) != len(products):
        return "a product"
    if len(portfolio.modules) != modules:
        return "a module"
    sizes = {name: len(functions) for name, functions in portfolio.modules.items()}
    if any(
        sum(map(sizes.__getitem__, portfolio.bills[p.name])) != len(p.functions) for p in products
    ):
        return "a line of a bill"
    lacking = portfolio.needs
    for module, _, quantity in portfolio.sourcing:
        lacking[module] = lacking.get(module, 0.0) - quantity * (1 + 1e-5)
    return "a line of its sourcing" if max(lacking.values(), default=0) > 1e-6 else None
