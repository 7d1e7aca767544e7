"""A setting is declared once. Here one is added to a copy of the source, as a maintainer would."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from support.families import ROOT
from survey import RELEASED, unpack_database

DECLARED = "    holding_rate: Annotated[float, kinds.RATIO] = 0.2\n"
PROGRAM = """
import modfolio
from modfolio.cli import main
assert "copy" in modfolio.__file__
assert modfolio.save(modfolio.load("shop")).label == "shop@1"
changed = modfolio.save(modfolio.load("shop@1", changes={"plant.set_up": "90 min"}))
assert changed.version > 1 and changed.settings.plant.set_up == 1.5
assert modfolio.diff("shop@1", changed.label).values.tolist() == [["plant.set_up", 0, 1.5]]
for path in ("again", "again.xlsx"):
    assert modfolio.save(modfolio.load(modfolio.export(changed.label, path))).label == changed.label
rows = modfolio.sql("SELECT scenario, number FROM v_settings WHERE setting = 'plant.set_up'")
found = dict(rows.values.tolist())
assert (found["shop@1"], found["rough@1"], found[changed.label]) == (0, 0, 1.5)
main(["check", "shop", "--set", "plant.set_up=-1"])
"""


def test_one_line_reaches_the_reader_the_export_set_diff_and_the_views():
    shutil.copytree(RELEASED / "files", ".", dirs_exist_ok=True)
    unpack_database()
    shutil.copytree(ROOT / ".typing", "copy", ignore=shutil.ignore_patterns("__pycache__"))
    source = Path("copy/modfolio/core/model/settings.py")
    added = "    set_up: Annotated[float, kinds.DURATION] = 0.0\n"
    assert DECLARED in source.read_text("utf-8")
    source.write_text(source.read_text("utf-8").replace(DECLARED, DECLARED + added))
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        env=os.environ | {"PYTHONPATH": "copy"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "plant.set_up: '-1' is negative" in done.stderr, done.stderr
