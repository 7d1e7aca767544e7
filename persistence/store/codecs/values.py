"""Records as JSON under their fields' names, and what is too large for that as bytes.

A field that a stored record lacks gets its default. So a field may be added, but never renamed.
"""

import io
import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from modfolio.core.messages import decode_text, encode_text
from modfolio.core.model.history import History
from modfolio.core.model.missing_modules import MissingModule
from modfolio.persistence.store.codecs.released import updated_tally
from modfolio.sim.analysis.fields import is_record, without_none
from modfolio.sim.projections.tally import Blame, LeadTimeBin, Tally

Record = TypeVar("Record")
Decoder = Callable[[Any], object]

_ORDER_COLUMNS = ("time", "whole_day", "product", "quantity")


def to_json(value: object) -> str:
    return json.dumps(_encoded(value))


def _encoded(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, str):
        return encode_text(value)
    if is_record(type(value)):
        return {name: _encoded(getattr(value, name)) for name in type(value).__annotations__}
    if isinstance(value, Mapping):
        return {key: _encoded(item) for key, item in value.items()}
    return list(map(_encoded, cast(Sequence[object], value)))


def from_json(kind: type[Record], text: str) -> Record:
    return decoded(kind, json.loads(text))


def decoded(kind: type[Record], stored: object) -> Record:
    """A record may also be stored as the list of its values."""
    return cast(Record, _decoder(cast(type, kind))(stored))


@cache
def _decoder(hint: object) -> Decoder:
    """What turns the JSON of a value of that type into the value again."""
    origin, inner = get_origin(hint), get_args(hint)
    if (required := without_none(hint)) is not hint:
        decode = _decoder(required)
        return lambda stored: None if stored is None else decode(stored)
    if origin is Mapping:
        decode = _decoder(inner[1])
        return lambda stored: {key: decode(item) for key, item in stored.items()}
    if origin is tuple:
        decode = _decoder(inner[0])
        return lambda stored: tuple(map(decode, stored))
    if isinstance(hint, type) and is_record(hint):
        return _record_decoder(hint)
    is_text = isinstance(hint, type) and issubclass(hint, str)
    return decode_text if is_text else lambda stored: stored


def _record_decoder(kind: type) -> Decoder:
    hints = get_type_hints(kind, localns={"MissingModule": MissingModule})
    decoders = {name: _decoder(hint) for name, hint in hints.items()}

    def decode(stored: dict[str, object] | list[object]) -> object:
        items = stored.items() if isinstance(stored, dict) else zip(hints, stored, strict=False)
        return kind(**{name: decoders[name](item) for name, item in items if name in decoders})

    return decode


def pack_tally(tally: Tally) -> bytes:
    """Its levels stand beside its other sums, and a cause is one flat list."""
    stored: dict[str, Any] = {}
    for name, value in vars(tally).items():
        stored |= value if name == "levels" else {name: value}
    stored["causes"] = [[*blame[:3], *blame.sums] for blame in stored.pop("causes")]
    return zlib.compress(json.dumps(stored).encode(), 1)


def unpack_tally(packed: bytes) -> Tally:
    stored = updated_tally(json.loads(zlib.decompress(packed)))
    stored["levels"] = {name: stored[name] for name in stored["series"]}
    stored["lead_times"] = tuple(map(LeadTimeBin._make, stored["lead_times"]))
    stored["causes"] = tuple(Blame(c, m, s, tuple(sums)) for c, m, s, *sums in stored["causes"])
    return Tally(**{f.name: stored[f.name] for f in fields(Tally) if f.name in stored})


def pack_orders(history: History) -> bytes:
    packed = io.BytesIO()
    described = np.frombuffer(json.dumps([history.dated, history.names]).encode(), np.uint8)
    columns = {name: getattr(history, name) for name in _ORDER_COLUMNS}
    np.savez_compressed(packed, described=described, **columns)
    return packed.getvalue()


def unpack_orders(packed: bytes) -> History:
    with np.load(io.BytesIO(packed)) as arrays:
        dated, names = json.loads(arrays["described"].tobytes())
        return History(dated, names=tuple(names), **{name: arrays[name] for name in _ORDER_COLUMNS})
