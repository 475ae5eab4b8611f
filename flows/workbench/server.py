"""Start the workbench on loopback, and tell the analyst where it is."""

import secrets
import socket
import threading
import webbrowser
from contextlib import suppress
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn

from ...data.errors import TragkraftError
from ...data.settings import load_settings
from ...data.store import open_store
from ...data.store.runs import find_run
from ...reports.render.style import Style
from .guard import HOST, Guard
from .routes import Workbench


def workbench_server(
    data: Path, store: Path, port: int = 0, processes: int | None = None
) -> tuple[uvicorn.Server, socket.socket, str]:
    """A server that is yet to run, the socket that it is to run on, and the link with the token."""
    with open_store(store) as opened:
        find_run(opened)
    workbench = Workbench(store, Style.load(load_settings(data).report, data), processes)
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise TragkraftError(
            f"Port {port} cannot be used: {error.strerror}. Name another, or leave out --port."
        ) from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
    config = uvicorn.Config(
        Guard(workbench.app, port, token),
        access_log=False,  # addresses name borrowers
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    return uvicorn.Server(config), listener, f"http://{HOST}:{port}/?token={token}"


def serve_workbench(
    data: Path, store: Path, port: int, processes: int | None, *, browser: bool
) -> None:
    """Serve until interrupted."""
    server, listener, link = workbench_server(data, store, port, processes)
    print(f"The workbench is at {link}")
    print("The link opens confidential data, so keep it to yourself. Ctrl+C stops.", flush=True)
    with listener, TemporaryDirectory() as folder, suppress(KeyboardInterrupt):
        if browser:
            # Other users can see a browser's command line, so that names a private file instead.
            start = Path(folder, "workbench.html")
            start.write_text(f'<meta http-equiv="refresh" content="0; url={escape(link)}">')
            threading.Thread(target=webbrowser.open, args=[start.as_uri()], daemon=True).start()
        server.run([listener])
