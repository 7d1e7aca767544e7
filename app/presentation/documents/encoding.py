"""The pieces that every document is made of."""

import json
import math
from collections.abc import Mapping, Sequence

from modfolio.sim.analysis.figures import Estimate

Json = str | float | Sequence["Json"] | Mapping[str, "Json"] | None
Document = dict[str, Json]


def pick(record: object, names: str) -> Document:
    """Those attributes under their own names. Any other stays private."""
    values = ((name, getattr(record, name)) for name in names.split())
    return {name: estimate(v) if isinstance(v, Estimate) else v for name, v in values}


def estimate(value: Estimate) -> Document:
    """A figure and its interval."""
    return {"mean": value.mean, "low": value.low, "high": value.high}


def json_text(document: Json) -> str:
    return json.dumps(_finite(document), indent=1)


def _finite(value: Json) -> Json:
    """JSON has no infinity."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
