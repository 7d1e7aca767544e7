"""Choose the modules, bills and sourcing of a product family, and check that they hold.

The names in `__all__` are the public ones. They load on first use, so that the command starts fast.
"""

from typing import TYPE_CHECKING, Any

from modfolio.core.errors import InputError, ModfolioError, ModfolioWarning, NoPortfolioError
from modfolio.core.release import RELEASE as __version__

if TYPE_CHECKING:
    from modfolio.api import (
        Hardening,
        Portfolio,
        Scenario,
        Simulation,
        Sweep,
        fetch,
        harden,
        load,
        report,
        save,
        simulate,
        solve,
        sql,
        sweep,
    )

__all__ = [
    "Hardening", "InputError", "ModfolioError", "ModfolioWarning", "NoPortfolioError", "Portfolio",
    "Scenario", "Simulation", "Sweep", "__version__", "fetch", "harden", "load", "report", "save",
    "simulate", "solve", "sql", "sweep",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'modfolio' has no attribute '{name}'")
    from importlib import import_module

    return getattr(import_module("modfolio.api"), name)


def __dir__() -> list[str]:
    return list(__all__)
