"""What a sweep does at each point, as the JSON that it is stored and known by."""

from modfolio.core.solvers.methods import SolveOptions
from modfolio.sim.judging.procedure import SimulateOptions


def encode_work(
    solving: SolveOptions,
    simulating: SimulateOptions,
    harden: bool,
    portfolio: int | None,
    start: int | None,
) -> dict[str, object]:
    """A new option must stay out at its default, or finished points would be done again."""
    later = {"from": start, "max_new": solving.max_new}
    return {
        **{key: value for key, value in later.items() if value is not None},
        "solving": {
            "method": solving.method,
            "time_limit": solving.time_limit,
            "iterations": solving.iterations,
            "seed": solving.seed,
            "jobs": solving.jobs,
            "keep": solving.keep,
            "ban": solving.ban,
            "bound": solving.bound,
        },
        "simulating": {
            "replications": simulating.replications,
            "seed": simulating.seed,
            "history": simulating.history,
            "keep_events": "first",
            "alpha": 0.05,
        },
        "harden": harden,
        "portfolio": portfolio,
    }
