# SHIM
from modfolio.core.runtime.executors import in_threads

__all__ = ["in_threads"]
