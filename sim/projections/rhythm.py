# SHIM
from modfolio.sim.projections.tally import rhythm_step as rhythm_step
