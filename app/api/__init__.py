"""The Python door. Each function builds a request and calls one service."""

from modfolio.api.computing import backtest, evaluate, harden, limits, run, simulate, solve, sweep
from modfolio.api.keeping import (
    check,
    compare,
    diff,
    explain,
    export,
    fetch,
    init,
    load,
    report,
    save,
    sql,
)
from modfolio.core.model.portfolio import Portfolio
from modfolio.core.model.scenario import Scenario
from modfolio.services.planning import Run
from modfolio.sim.analysis.simulation import Simulation
from modfolio.sim.analysis.sweep import Sweep
from modfolio.sim.hardening.outcome import Hardening
