"""Runs the tutorial's commands, and pastes what they print into the block after each."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PAGE = Path(__file__).with_name("tutorial.md")
_STEP = re.compile(r"```sh\n(?P<code>[^`]*)```\n(?P<shown>\n```text\n[^`]*```\n)?")


def refreshed(page: str, folder: str) -> str:
    export = Path("scenarios", "order-export.csv")
    Path(folder, export).parent.mkdir()
    shutil.copy(PAGE.parents[1] / export, folder / export)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(step: re.Match[str]) -> str:
        output = subprocess.check_output(
            ["bash", "-ec", step["code"]], cwd=folder, env=os.environ | {"PATH": path}, text=True
        )
        return f"```sh\n{step['code']}```\n" + f"\n```text\n{output}```\n" * bool(step["shown"])

    return _STEP.sub(run, page)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        PAGE.write_text(refreshed(PAGE.read_text("utf-8"), scratch), "utf-8")
