"""Choose the modules, bills and sourcing of a product family, and check that they hold.

The names in `__all__` are the public ones. They load on first use, so that the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from modfolio.core.errors import (
    CancelledError,
    InputError,
    ModfolioError,
    ModfolioWarning,
    NoPortfolioError,
)
from modfolio.core.release import RELEASE as __version__

if TYPE_CHECKING:
    from modfolio.api import (
        Hardening,
        Portfolio,
        Run,
        Scenario,
        Simulation,
        Sweep,
        backtest,
        check,
        compare,
        diff,
        evaluate,
        explain,
        export,
        fetch,
        harden,
        init,
        limits,
        load,
        report,
        run,
        save,
        simulate,
        solve,
        sql,
        sweep,
    )

__all__ = [
    "CancelledError",
    "Hardening",
    "InputError",
    "ModfolioError",
    "ModfolioWarning",
    "NoPortfolioError",
    "Portfolio",
    "Run",
    "Scenario",
    "Simulation",
    "Sweep",
    "__version__",
    "backtest",
    "check",
    "compare",
    "diff",
    "evaluate",
    "explain",
    "export",
    "fetch",
    "harden",
    "init",
    "limits",
    "load",
    "report",
    "run",
    "save",
    "simulate",
    "solve",
    "sql",
    "sweep",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'modfolio' has no attribute '{name}'")
    return getattr(import_module("modfolio.api"), name)


def __dir__() -> list[str]:
    return list(__all__)
