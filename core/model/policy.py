# SHIM
from modfolio.core.model.portfolio import Policy, Stock

__all__ = ["Policy", "Stock"]
