"""The rules that a simulation was made by. Only here are those of earlier releases known.

Verdict rule 1 took replications to be normal, and ran too few. The formats of the events are
told apart by `lay_out`.
"""

import math
from typing import NamedTuple

from scipy import special

from modfolio.core.runtime.arrays import Reals
from modfolio.sim.analysis.figures import Estimate
from modfolio.sim.analysis.intervals import paired_difference, paired_differences
from modfolio.sim.engine.events import FORMAT


class Edition(NamedTuple):
    """The defaults are this release's. Raise the rule if a change makes stored verdicts weaker."""

    verdict_rule: int = 2
    event_format: int = FORMAT

    @property
    def is_provisional(self) -> bool:
        """Whether its verdicts were reached by a weaker rule than today's."""
        return self.verdict_rule < Edition().verdict_rule


def provisional_difference(first: Reals, second: Reals, random: bool) -> Estimate:
    """Two provisional results keep the interval that their rule gave them, which is Student's."""
    estimate = paired_difference(first, second, random)
    if not random or estimate.low is None:
        return estimate
    differences = paired_differences(first, second)
    mean, count = float(differences.mean()), len(differences)
    half = float(special.stdtrit(count - 1, 0.975) * differences.std(ddof=1)) / math.sqrt(count)
    return Estimate(mean, max(-1.0, mean - half), mean + half)
