"""A later column leaves a version's digest alone while it has its default."""

from dataclasses import replace
from typing import NamedTuple

from support.families import small_shop

from modfolio.core.model.tables import TABLES, Amount, Name, TableSchema
from modfolio.persistence.store.codecs.digests import Content


class SiteWithRate(NamedTuple):
    name: Name
    capacity: Amount
    shipping_time: Amount
    shipping_cv: Amount
    production_cv: Amount
    fixed_cost: Amount
    cost_factor: Amount
    rate: Amount = 0.0
    shifts: Amount = 0.0


def test_a_later_column_counts_only_where_it_is_filled(monkeypatch):
    shop = small_shop()
    before = Content(shop).digest
    monkeypatch.setitem(TABLES, "sites", TableSchema(SiteWithRate, 1))

    def digest(**cells):
        return Content(
            replace(shop, sites=tuple(SiteWithRate(*s[:7], **cells) for s in shop.sites))
        ).digest

    assert digest() == before
    assert len({before, digest(rate=2.0), digest(shifts=2.0), digest(rate=3.0)}) == 4
