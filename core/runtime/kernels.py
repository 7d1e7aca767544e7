"""Compiles the numeric kernels with numba, once per install.

numba notices a change only in a function's own file, so the cache folder is named after a
digest of every file that holds kernels. Kernels allocate nothing: their callers hand them
arrays, which lets numba drop reference counting from the inner loops.
"""

import getpass
import hashlib
import os
import re
import secrets
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher
from numba.extending import register_jitable

from modfolio.core.runtime.progress import Progress, Stage, Watch

F = TypeVar("F", bound=Callable[..., object])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LONGEST_NAME = 120
"""Of what numba writes below the cache folder. Windows allows a whole path 260 characters."""


def kernel(function: F) -> F:
    """Compile the function on first use. It releases the GIL, so threads run side by side."""
    layer = Path(function.__code__.co_filename).parent
    while layer.name not in ("core", "sim") and layer != layer.parent:
        layer = layer.parent
    folder = _cache_folder(layer)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or users_folder
    try:
        return cast(F, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def subkernel(function: F) -> F:
    """For what only kernels call. With no way in from Python, it compiles in much less time."""
    return cast(F, register_jitable(**_OPTIONS)(function))


def inlined(function: F) -> F:
    """A subkernel that is compiled into its caller, where passing it many arrays would be slow."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def awaits_compiling(compiled: Callable[..., object]) -> bool:
    """Whether the kernel has a cache that another process could fill, and nothing is in it yet."""
    dispatcher = cast(Dispatcher, compiled)
    folder = dispatcher.stats.cache_path
    if folder is None or dispatcher.signatures:
        return False
    return not any(Path(folder).glob(f"*.{compiled.__name__}-*.nbi"))


@cache
def _cache_folder(layer: Path) -> str | None:
    sources = [path.read_bytes() for path in sorted(layer.rglob("*.py"))]
    kernels = [source for source in sources if re.search(rb"\n@(kernel|subkernel|inlined)", source)]
    # Two versions of numba that share a folder would overwrite each other's work.
    compiler = [numba.__version__.encode(), Path(__file__).read_bytes()]
    digest = hashlib.sha256(b"".join([*compiler, *kernels])).hexdigest()
    for root in _cache_roots(layer):
        folder = root / f"k{digest[:10]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # Not with tempfile, which on Windows tries two billion names where it may not write.
            probe = folder / secrets.token_hex(_LONGEST_NAME // 2)
            probe.touch()
            probe.unlink()
            return str(folder)
    return None


def _cache_roots(layer: Path) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield layer / "__pycache__"
    with suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "modfolio"
    with suppress(OSError, KeyError):
        # Cached code is executed, so a shared folder must be this user's alone.
        private = Path(tempfile.gettempdir()) / f"modfolio-{getpass.getuser()}"
        private.mkdir(mode=0o700, exist_ok=True)
        if not hasattr(os, "getuid") or private.lstat().st_uid == os.getuid():
            yield private


@contextmanager
def announcing_compilation(watch: Watch) -> Iterator[None]:
    """Say so if a kernel has to be compiled inside the block."""
    said = threading.Event()

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if not said.is_set():
                said.set()
                watch.tell(Progress(Stage.COMPILING))

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
