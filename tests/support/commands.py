"""Runs commands in this process."""

import contextlib
import io
import json
from typing import NamedTuple

import pytest

from modfolio.cli import main


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status in (0, 3, 4), self.err
        return json.loads(self.out)


def run_command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main([str(argument) for argument in arguments])
    return Result(stop.value.code, out.getvalue(), err.getvalue())


QUICK = ("--iterations", 20, "--jobs", 1)


def column(ask, query):
    return [next(iter(row.values())) for row in ask("sql", query)]
