"""Errors and warnings are values, which each door words."""

import ast
import copy
import json
import pickle
import re
from pathlib import Path

import pytest

from modfolio.core.errors import InputError, recording_warnings, warn, warnings_to
from modfolio.core.messages import (
    Message,
    Place,
    decode_text,
    encode_text,
    fold,
    passing,
    setting,
    worded,
)
from modfolio.core.text import shell_words

DOUBT = Message(
    "two-times",
    "it may be the time.",
    "If so, " + passing("time", "Order date") + ".",
    Place("sales.csv", column="Order date"),
)


def blank(row, column="demand"):
    return Message("blank", "it is blank.", "Fill it in.", Place("products.csv", row, column))


def test_each_door_names_an_option_in_its_own_way():
    start = "sales.csv, column 'Order date': it may be the time. If so, pass "
    assert worded(DOUBT) == start + f"--time {shell_words('Order date')}."
    assert start + "`time='Order date'`." == DOUBT
    assert worded("Warning: " + DOUBT, lambda term: term.name.upper()).endswith("If so, TIME.")


def test_text_that_looks_like_a_flag_stays_text():
    message = Message("unknown", "'--time' is no column.", "Raise " + setting("deadline") + ".")
    assert worded(message, lambda term: "X") == "'--time' is no column. Raise X."


@pytest.mark.parametrize(
    "trip",
    [
        copy.deepcopy,
        lambda message: pickle.loads(pickle.dumps(InputError(message))).problems[0],
        lambda message: decode_text(json.loads(json.dumps(encode_text(message)))),
    ],
)
def test_a_message_stays_a_value_in_a_worker_and_in_the_store(trip):
    again = trip(DOUBT)
    assert (again.kind, again.place, worded(again)) == (DOUBT.kind, DOUBT.place, worded(DOUBT))


def test_many_of_one_kind_fold_and_few_do_not():
    few = [blank(row, "load") for row in (2, 3)]
    first, *others = fold([*map(blank, range(2, 9)), *few, *few, "Plain text."])
    assert first.endswith("Fill it in. There are 6 more like this: rows 3, 4, 5, 6, 7, 8.")
    assert first.place.row == 2 and others == [*few, "Plain text."]


def test_recorded_warnings_are_also_told():
    told = []
    with warnings_to(told.append), recording_warnings() as kept:
        for row in range(20):
            warn("blank", "it is blank.", place=Place("products.csv", row))
    assert told == kept and len(kept) == 1


def test_no_message_below_the_doors_spells_a_flag():
    """It would reach Python and the workbench as it stands."""
    root, found = Path(__file__).parents[2], []
    for folder in ("core", "sim", "persistence", "app/services"):
        for path in (root / folder).rglob("*.py"):
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            texts = {node for node in nodes if isinstance(node, ast.Constant)}
            texts -= {node.value for node in nodes if isinstance(node, ast.Expr)}  # docstrings
            found += [t.value for t in texts if re.search(r"(^| )--[a-z]", str(t.value))]
    whole_commands = ["init --from-orders", "init NAME --from-orders ", " --nthreads 1"]
    assert sorted(found) == sorted([*whole_commands, "--from", "--set"])
