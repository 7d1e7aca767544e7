"""Listens on this machine alone, until it is interrupted."""

import socket
import threading
import webbrowser
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException

from modfolio.core.errors import InputError
from modfolio.core.messages import option
from modfolio.web.guard import Guard, Keys
from modfolio.web.routes import refused, routes
from modfolio.web.workbench import Workbench

_USUAL_PORT = 8470
_HEAD_BYTES = 3_000_000
"""Of a request's address and headers. No browser sends an address of more than 2 MiB."""


def application(bench: Workbench, keys: Keys) -> Guard:
    """The jobs end with it."""

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        yield
        bench.jobs.close()

    app = Starlette(routes=routes(), exception_handlers={HTTPException: refused}, lifespan=lifespan)
    app.state.bench = bench
    return Guard(app, keys)


def serve(db: str | None, port: int | None, browser: bool, announce: Callable[[str], None]) -> None:
    """With no port, it takes the usual one if that is free. `announce` is told the address."""
    with _listening(port) as listener:
        keys = Keys(listener.getsockname()[1])
        config = uvicorn.Config(
            application(Workbench(db), keys),
            log_level="warning",
            access_log=False,
            http="h11",
            h11_max_incomplete_event_size=_HEAD_BYTES,
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        announce(keys.address)
        if browser:
            address = keys.address_for_one_use()
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listening(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        fault = option("port", str(port)) + " is no port."
        raise InputError.of("bad-port", fault, "Give 1 to 65535, or 0 for any that is free.")
    try:
        listener = socket.create_server(("127.0.0.1", _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        # os.strerror does not know the codes of Windows' sockets.
        why = str(error.strerror).partition(" (while")[0].rstrip(".")
        fault = f"Port {port} cannot be used ({why})."
        remedy = "Give another " + option("port") + ", or 0 for any that is free."
        raise InputError.of("bad-port", fault, remedy) from None
    # Connections inherit this. Without it, each answer on a kept one waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
