"""Installs the working tree outside the checkout, where nothing can be written."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv

from support.families import ROOT


def _run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def _source_copy(source):
    """The working tree, committed or not, as a repository of its own."""
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "*.db*")
    shutil.copytree(ROOT, source, ignore=ignored)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "copy"]):
        _run("git", *arguments, cwd=source)


class Install:
    """From a wheel or a git URL. `first_run` is the main job on an example, which compiles."""

    def __init__(self, folder, origin):
        self.folder, self.cache, source = folder, folder / "cache", folder / "source"
        _source_copy(source)
        package = f"git+{source.as_uri()}"
        if origin == "wheel":
            _run(sys.executable, "-m", "build", "--outdir", folder / "dist", source, cwd=folder)
            package = next((folder / "dist").glob("*.whl"))
        venv.create(folder / "env", with_pip=True)
        self.program = folder / "env" / "bin" / "modfolio"
        _run(self.program.with_name("pip"), "install", "--no-deps", "--no-compile", package)
        shutil.rmtree(source)
        installed = next((folder / "env").glob("lib/*/site-packages"))
        # The libraries are borrowed from this environment. A bare path does not bring its modfolio.
        (installed / "libraries.pth").write_text(sysconfig.get_path("purelib"))
        # Permissions do not stop root, but a file in the cache folder's place stops anyone.
        for layer in ("core", "sim"):
            (installed / "modfolio" / layer / "__pycache__").touch()
        self.run("init", "demo", "--example", "harness" if origin == "wheel" else "paper")
        self.first_run = self.run("run", "demo", "--time-limit", 1, "--json")

    @property
    def environment(self):
        own = {name: value for name, value in os.environ.items() if name != "MODFOLIO_DB"}
        return own | {"XDG_CACHE_HOME": str(self.cache), "NUMBA_CACHE_DIR": ""}

    def run(self, *arguments):
        return _run(self.program, *arguments, env=self.environment, cwd=self.folder)
