# SHIM
from modfolio.persistence.tabular.columns import read_cell

__all__ = ["read_cell"]
