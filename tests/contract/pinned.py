"""What the release answered, and whether an answer of today still holds all of it."""

import gzip
import json
import math

from survey import RELEASED

SURFACE = json.loads((RELEASED / "surface.json").read_text())
ANSWERS = json.loads(gzip.decompress((RELEASED / "answers.json.gz").read_bytes()))


def lost(released, today, path=""):
    """Where today's value lacks or changes the released one. More keys are no loss."""
    if isinstance(released, dict) and isinstance(today, dict):
        return [
            place
            for key, item in released.items()
            for place in (
                lost(item, today[key], f"{path}.{key}") if key in today else [f"{path}.{key}"]
            )
        ]
    if isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        pairs = enumerate(zip(released, today, strict=True))
        return [place for n, (was, now) in pairs for place in lost(was, now, f"{path}.{n}")]
    if isinstance(released, float) and isinstance(today, float):
        same = math.isclose(released, today, rel_tol=1e-9, abs_tol=1e-12)
    else:
        same = released == today
    return [] if same else [f"{path}: {released!r} became {today!r}"[:300]]
