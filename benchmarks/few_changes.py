"""Measures `taboo` against `exact` under a limit on new modules.

    python benchmarks/few_changes.py SCENARIO ...

Today's plan is the best for a deadline that is one shorter, so it works but has too many modules.
"""

import sys
from pathlib import Path

from measuring import finish, target

import modfolio

LIMITS = (1, 3)


def compare(path: Path) -> None:
    scenario = modfolio.load(path)
    shorter = modfolio.load(scenario, changes={"deadline": scenario.settings.deadline - 1})
    today = modfolio.solve(shorter, iterations=2000, jobs=1)
    for most in LIMITS:
        exact = modfolio.solve(scenario, method="exact", start=today, max_new=most)
        found = modfolio.solve(scenario, time_limit=3, start=today, max_new=most)
        target(
            f"{path.name}, {most} new: {found.cost / exact.cost - 1:.3%} above the optimum, which "
            f"saves {1 - exact.cost / today.cost:.1%} and took {exact.seconds:.0f} s",
            exact.status == "optimal" and found.cost <= 1.001 * exact.cost,
        )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for argument in sys.argv[1:]:
        compare(Path(argument))
    finish()
