"""The pieces that every document is made of."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import cast

from modfolio.core.messages import worded
from modfolio.sim.analysis.fields import is_record, shown_fields

Json = str | float | Sequence["Json"] | Mapping[str, "Json"] | None
Document = dict[str, Json]
_ONLY_IF_SET = ("cover",)
"""So that the stock of a fixed plan keeps its two keys."""


def pick(record: object, names: str) -> Document:
    """Those attributes under their own names. Any other stays private."""
    return {name: printed(getattr(record, name)) for name in names.split()}


def whole(record: object) -> Document:
    """All of a record's fields that are not hidden, as they are declared."""
    kind: type = type(record)
    fields = {name.rstrip("_"): printed(getattr(record, name)) for name in shown_fields(kind)}
    return {name: v for name, v in fields.items() if v is not None or name not in _ONLY_IF_SET}


def printed(value: object) -> Json:
    """With every record in it as an object."""
    if is_record(type(value)):
        return whole(value)
    if isinstance(value, Mapping):
        return {key: printed(item) for key, item in value.items()}
    return list(map(printed, value)) if isinstance(value, list | tuple) else cast(Json, value)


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
