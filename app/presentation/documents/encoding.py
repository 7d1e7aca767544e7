"""The pieces that every document is made of."""

import json
import math
from collections.abc import Mapping, Sequence

from modfolio.core.messages import worded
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
    return json.dumps(_plain(document), indent=1)


def _plain(value: Json) -> Json:
    """JSON has no infinity, and its messages are the terminal's."""
    if isinstance(value, str):
        return worded(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
