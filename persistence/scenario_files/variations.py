"""A sweep's grid: from keys with their values as typed, to the changes at each point."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from modfolio.core import limits
from modfolio.core.errors import InputError
from modfolio.core.messages import Place, option, setting
from modfolio.core.text import join_key
from modfolio.persistence.scenario_files.keys import split_assignment, split_key, unquoted
from modfolio.persistence.tabular.findings import quoted
from modfolio.sim.analysis.sweep import PointChanges


def parse_vary(axes: Iterable[str | tuple[str, str]]) -> dict[str, list[object]]:
    """Each key with its values, as text. An axis is `(KEY, "V1,V2")`, or `"KEY=V1,V2"`."""
    vary: dict[str, list[object]] = {}
    for axis in axes:
        spelled, values = split_assignment(axis, "vary") if isinstance(axis, str) else axis
        if (key := join_key(parts := split_key(spelled))) in vary:
            fault: str = option("vary") + " names " + setting(key) + " twice."
            raise InputError.of("second-axis", fault, "Give all its values at once, as in 1,2,3.")
        texts = _split_values(values.strip(), parts[-1] in ("hours", "departures"))
        if any(re.fullmatch(r"0[0-9]{2}", text) for text in texts[1:]):
            fault = f"commas part values, also in {quoted(values)}."
            raise InputError.of("grouped-number", fault, "Write 1000, not 1,000.", Place(key=key))
        vary[key] = [unquoted(text.strip()) for text in texts]
    return vary


def _split_values(values: str, of_the_week: bool) -> list[str]:
    """Commas part values, except inside quotes, and among the days or the times of one value."""
    if re.search(r"""\"|(^|,)\s*'""", values):
        return re.findall(r""",(\s*'[^']*'\s*(?=,|$)|(?:"[^"]*"|[^,])*)""", f",{values}")
    texts: list[str] = []
    for text in values.split(","):
        before = texts[-1].rpartition(";")[2] if texts else ""
        timed = bool(re.search(r"\d", before))
        goes_on = (
            before.strip() and text.strip() and (not timed or re.match(r"\s*\d+(?!/|\d)", text))
        )
        if of_the_week and goes_on:
            texts[-1] += f",{text}"
        else:
            texts.append(text)
    return texts


def _as_value(value: object) -> str | float:
    """Numbers are numbers in the JSON, unless that would change how they are spelled."""
    text = "" if value is None else str(value)
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?", text):
        return float(text) if "." in text else int(text)
    return text


def grid_of(vary: Mapping[str, Sequence[object]]) -> list[PointChanges]:
    """In the order given: the last key changes fastest."""
    for key, values in vary.items():
        if not any(str(value).strip() for value in values):
            fault: str = "There are no values for " + setting(key) + "."
            raise InputError.of("empty-axis", fault, "Give some, as in 4,5.")
    if not vary:
        remedy = "Give " + option("vary") + " a key and its values, as in deadline=4,5."
        raise InputError.of("no-axis", "There is nothing to vary.", remedy)
    if (points := math.prod(map(len, vary.values()))) > limits.SWEEP_POINTS:
        fault = f"The grid has {points:,} points, past the limit of {limits.SWEEP_POINTS:,}."
        raise InputError.of("too-many-points", fault, "Vary fewer values.")
    keys = [join_key(split_key(key)) for key in vary]
    return [
        dict(zip(keys, map(_as_value, values), strict=True)) for values in product(*vary.values())
    ]
