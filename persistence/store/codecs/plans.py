"""How a plan was asked for and what was found of it, as JSON."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from modfolio.core.model.portfolio import SolveRecord, TracePoint
from modfolio.persistence.store.codecs.released import updated_findings
from modfolio.persistence.store.codecs.values import decoded, from_json, to_json
from modfolio.sim.analysis.figures import Figures
from modfolio.sim.analysis.simulation import Reasons, Simulation, Verdict


class Findings(NamedTuple):
    """The fields of a simulation that are stored as one document."""

    figures: Figures
    verdict: Verdict
    reasons: Reasons
    warnings: tuple[str, ...]
    fixed: bool


class Remarks(NamedTuple):
    """The messages of a list of what to do."""

    notes: tuple[str, ...]
    misfit: str | None


def encode_findings(simulation: Simulation) -> str:
    return to_json({name: getattr(simulation, name) for name in Findings._fields})


def decode_findings(text: str, counts: Sequence[tuple[int, int]], level: float) -> Findings:
    return decoded(Findings, updated_findings(json.loads(text), counts, level))


def encode_record(record: SolveRecord) -> str:
    """With what was `asked`, but without the trace, which has a table of its own."""
    return to_json({name: value for name, value in vars(record).items() if name != "trace"})


def decode_record(text: str, trace: Iterable[TracePoint]) -> SolveRecord:
    return replace(from_json(SolveRecord, text), trace=tuple(trace))
