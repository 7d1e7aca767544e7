"""Prints pip constraints for the lowest version of each dependency that pyproject.toml allows."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["postgres"], *extras["cluster"]):
    if (bound := re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement)) is None:
        sys.exit(f"{requirement} has no lower bound in pyproject.toml. State one.")
    print(f"{bound[1]}=={bound[2]}")
