"""A scenario's integer program as an LP or MPS file, for any solver."""

import json
import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import highspy

from modfolio.core.errors import InputError, ModfolioError, NoPortfolioError
from modfolio.core.messages import Message, command
from modfolio.core.model.scenario import Scenario
from modfolio.core.solvers.milp.formulation import Formulation
from modfolio.core.solvers.milp.program import Label, Program, load_highs
from modfolio.core.solvers.problem import Problem
from modfolio.persistence.tabular.writing import write_file

_COMMENT = {".lp": "\\", ".mps": "*"}
_HEADINGS = {b"min": b"minimize", b"st": b"subject to", b"bin": b"binaries"}
_LONGEST_PART = 60
"""So that a name of three parts stays within the 255 characters that solvers take."""
_GUIDE = """\
The portfolio problem of {scenario}, written by modfolio. The objective is the portfolio's cost.
uses(PRODUCT,MODULE)  1 if the module is in the product's bill
chosen(MODULE)        1 if the module is in the portfolio
set_up(MODULE,SITE)   1 if the site makes the module
made(MODULE,SITE)     the units that it makes over the horizon"""


def is_program_path(path: Path) -> bool:
    return path.suffix.casefold() in _COMMENT


def write_program(scenario: Scenario, path: Path) -> None:
    """Comments at the top say how to read the names."""
    problem, suffix = Problem(scenario), path.suffix.casefold()
    problem.check_listable("an integer program")
    formulation = Formulation(problem, problem.listing, readable=True)
    program, spelling = formulation.within_capacity(), _Spelling()
    _check_every_function_is_given(program)
    if (dearest := max(program.costs, default=0)) >= 1e20:
        fault = f"a cost in the program is {dearest:g}, and solvers take 1e20 for infinite."
        raise InputError.of("infinite-cost", fault, "State costs in a larger unit.", str(path))
    highs = load_highs(program)
    for column, label in enumerate(formulation.labels()):
        highs.passColName(column, spelling.of(label))
    for row, constraint in enumerate(program.rows):
        highs.passRowName(row, spelling.of(constraint.name))
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"portfolio{suffix}")
        if highs.writeModel(str(draft)) == highspy.HighsStatus.kError:
            fault = "HiGHS could not write the program."
            remedy = f"Check for free space in {tempfile.gettempdir()}."
            raise ModfolioError.of("program-not-written", fault, remedy, str(path))
        body = draft.read_bytes()
    if suffix == ".lp":
        body = _with_usual_headings(body)
    guide = [*_GUIDE.format(scenario=json.dumps(scenario.label)).splitlines(), *spelling.legend()]
    comments = "".join(f"{_COMMENT[suffix]} {line}\n" for line in guide)
    write_file(path, comments.encode() + body)


def _with_usual_headings(body: bytes) -> bytes:
    """HiGHS shortens the sections' names, and CBC then solves the relaxation without a word."""
    body = re.sub(rb"(?m)^(gen|semi)\r?\n", b"", body)  # both are empty
    return re.sub(rb"(?m)^(min|st|bin)(?=\r?$)", lambda short: _HEADINGS[short[1]], body)


def _check_every_function_is_given(program: Program) -> None:
    """Such a row would have no variable, which the LP format cannot write."""
    for constraint in program.rows:
        if constraint.name[0] == "function_once" and not constraint.coefficients:
            _, product, function = constraint.name
            what = f"product '{product}' its function '{function}'"
            fault = f"no module that can be made and fitted in time gives {what}."
            raise NoPortfolioError(Message("no-bill", fault, command("solve") + " says why."))


class _Spelling:
    """Users' names in the characters that every solver takes, and each still its own."""

    def __init__(self) -> None:
        self._spelled: dict[str, str] = {}
        self._taken: Counter[str] = Counter()

    def of(self, label: Label) -> str:
        word, *names = label
        return f"{word}({','.join(map(self._part, names))})"

    def _part(self, name: str) -> str:
        if name not in self._spelled:
            letters = unicodedata.normalize("NFKD", name.replace("+", "&"))
            letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
            plain = re.sub(r"[^A-Za-z0-9_.&]+", "_", letters)[:_LONGEST_PART]
            self._taken[plain] += 1
            count = self._taken[plain]
            self._spelled[name] = plain if count == 1 else f"{plain}#{count}"
        return self._spelled[name]

    def legend(self) -> Iterator[str]:
        """Each name that had to change. Solvers limit a line's length, so long ones wrap."""
        for name, spelled in self._spelled.items():
            if spelled != name:
                line = f"{spelled} is {json.dumps(name)}"
                yield from (line[start : start + 200] for start in range(0, len(line), 200))
