"""Starting and ending the workbench."""

import contextlib
import errno
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path

import uvicorn

from .._basics.errors import InputError, whole
from .._basics.writing import check_outputs
from .._registry import catalogue
from .guard import LOOPBACK, Guard
from .offers import Offers
from .side_process import Deferred, SideProcess
from .site import Site
from .watching import Figures

USUAL_PORT = 8642
FORM_MODULES = ("operation_form", "follow_ups", "beside", "plan_form", "compare_form")


def serve(names: Sequence[str], folder: Path, port: int | None, browser: bool) -> None:
    """Serve until Ctrl-C. Jobs outlive that."""
    work = folder.expanduser().resolve()
    check_outputs(work)
    modules = [f"{__package__}.{name}" for name in FORM_MODULES]
    modules.insert(1, "pandas")
    modules += [f"simopt.algorithms.{name}" for name in catalogue.built_in("solver")]
    builder, figures = SideProcess([*modules, "simopt.kernels._kernel"]), Figures()
    with contextlib.ExitStack() as ending:
        listener = ending.enter_context(_listen(port))
        ending.callback(builder.close)
        ending.callback(figures.process.close)
        builder.start()
        named = builder.call(Deferred("offers", "classify"), list(names)) if names else []
        work.mkdir(mode=0o700, parents=True, exist_ok=True)
        port = listener.getsockname()[1]
        guard = Guard(Site(Offers.of(named, work), builder, figures).application(), port)
        address = f"http://{LOOPBACK}:{port}/?token="
        print(address + guard.token, flush=True)
        print(f"Jobs are kept in {work}. Ctrl-C ends the server; they go on.", file=sys.stderr)
        if browser:
            opened = address + guard.ticket()
            threading.Thread(target=webbrowser.open, args=(opened,), daemon=True).start()
        settings = uvicorn.Config(
            guard,
            http="h11",
            ws="none",
            lifespan="off",
            log_level="warning",
            access_log=False,  # it would hold the token
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(settings).run([listener])


def _listen(port: int | None) -> socket.socket:
    wanted = USUAL_PORT if port is None else whole("the port", port, 0, 65_535)
    try:
        listener = socket.create_server((LOOPBACK, wanted))
    except OSError as error:
        if port is None and error.errno in (errno.EADDRINUSE, errno.EACCES):
            return _listen(0)
        cause = os.strerror(error.errno or 0)
        raise InputError(f"cannot use port {wanted}: {cause}; --port 0 finds a free one") from None
    # Otherwise each page's body waits 40 ms for the browser to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
