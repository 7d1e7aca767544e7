"""What differs on Windows and macOS, as far as any machine can show it."""

import io
import os
import sys
import tempfile
from pathlib import Path

import numba
import psutil
import pytest

from modfolio.cli import main, terminal
from modfolio.core import text
from modfolio.core.messages import option, worded
from modfolio.core.runtime import kernels
from modfolio.web.jobs.folder import Server


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\plans\München.db", r"C:\plans\München.db"),
        ("--time-limit", "--time-limit"),
        ("shop@2", "shop@2"),
        ("", '""'),
        ("@home", '"@home"'),
        ("deadline=3,4", '"deadline=3,4"'),
        ("R&D's opt*", '"R&D\'s opt*"'),
        ('sites."St. Louis".capacity=9', '"sites.""St. Louis"".capacity=9"'),
        ("my plans\\", '"my plans\\\\"'),
        ("Price ($)", '"Price ($)"'),
        ("$(name)", '"`$(name)"'),
    ],
)
def test_a_word_is_quoted_for_both_shells_of_windows(monkeypatch, word, typed):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        terminal.begin([word])
        shown = worded(option("time", word)), terminal.command_line()
    assert shown == (f"--time {typed}", f"modfolio {typed}")


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("Mu\u0308nchen", "München"),
        ("ยอดขาย ปีนี้", "ยอดขาย-ปีนี้"),
        ("../a/\\:\0b\udcff.", "a-b"),
        ("夏" * 99, "夏" * 66),
        ("??", ""),
    ],
    ids=["decomposed", "Thai", "a path", "long", "nothing left"],
)
def test_a_file_name_keeps_every_letter_and_nothing_else(name, safe):
    assert text.safe_file_name(name, 80) == safe


def test_redirected_output_is_utf_8(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(file := io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit):
        main(["sql", "--csv", "SELECT 'Łódź' AS site"])
    sys.stdout.flush()
    assert file.getvalue().decode().split() == ["site", "Łódź"]


def test_a_server_on_macos_is_alive_after_the_clock_is_set(monkeypatch):
    for name, value in {"MACOS": True, "OSX": True, "LINUX": False}.items():
        monkeypatch.setattr(psutil, name, value)
    server, create_time = Server.this(), psutil.Process.create_time
    monkeypatch.setattr(psutil.Process, "create_time", lambda self: create_time(self) + 3600)
    assert server.is_alive and not server._replace(born=server.born + 1).is_alive


@pytest.mark.skipif(sys.platform == "win32", reason="its limit depends on a setting")
def test_the_kernels_cache_passes_over_a_folder_with_no_room_for_its_names(monkeypatch, tmp_path):
    layer, limit = tmp_path, os.pathconf(tmp_path, "PC_PATH_MAX")
    while len(str(layer)) < limit - 100:
        layer /= "x" * 50
    layer.mkdir(parents=True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delattr(tempfile, "TemporaryFile")  # on Windows it may try for hours
    folder = Path(kernels._cache_folder(layer))
    assert folder.parent == tmp_path / "cache" / "modfolio" and not list(folder.iterdir())
