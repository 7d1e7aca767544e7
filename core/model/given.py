# SHIM
from modfolio.core.model.portfolio import GivenPlan

__all__ = ["GivenPlan"]
