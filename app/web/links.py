"""The addresses that carry a user's names, which can hold any character."""

from urllib.parse import urlencode


def link(path: str, **query: object) -> str:
    """A parameter that is None is left out."""
    stated = {name: value for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(stated)}" if stated else path


def late_orders_link(simulation: int, product: str) -> str:
    return link(f"/results/s{simulation}/orders", product=product)
