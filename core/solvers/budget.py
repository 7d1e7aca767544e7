# SHIM
from modfolio.core.solvers.control import Budget

__all__ = ["Budget"]
