# SHIM
from modfolio.core.runtime.executors import without_collection

__all__ = ["without_collection"]
