# SHIM
from modfolio.core.runtime.executors import Executor, WorkerLostError

__all__ = ["Executor", "WorkerLostError"]
