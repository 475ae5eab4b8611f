"""Prefect's temporary server, for a command that has no server of the user's.

Prefect would start the same one itself, but only after this process has imported everything.
Starting it first saves half the wait, and it ends with this process even after a kill.
"""

import atexit
import gc
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from ...data.errors import TragkraftError


@cache
def start() -> str | None:
    """Start the server without waiting for it. Returns its address, or None if it is not ours."""
    if os.environ.get("PREFECT_API_URL") or os.name != "posix":
        return None
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = subprocess.Popen(
            [sys.executable, "-m", __name__, str(listener.fileno())],
            pass_fds=[listener.fileno()],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C must not take it away before the run's state is saved
        )
        # Before Prefect is imported, so that this comes after Prefect's own last messages.
        atexit.register(server.communicate)
        return f"http://127.0.0.1:{listener.getsockname()[1]}/api"


@contextmanager
def used() -> Iterator[None]:
    """Point Prefect at the temporary server, unless the user's profile names another."""
    address = start()
    import httpx
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    settings = get_current_settings()
    if address is None or settings.api.url:
        yield
        return
    try:
        patience = settings.server.ephemeral.startup_timeout_seconds
        httpx.get(f"{address}/health", timeout=patience, trust_env=False).raise_for_status()
    except httpx.HTTPError:
        raise TragkraftError(
            f"Prefect's temporary server did not start. Check that {settings.home} is writable "
            "and has space, or name another folder with PREFECT_HOME."
        ) from None
    with temporary_settings({PREFECT_API_URL: address}):
        yield


def _serve(listener: int) -> None:
    gc.disable()  # building the application makes a million objects and frees almost none
    from prefect.settings import get_current_settings

    if get_current_settings().api.url:
        return
    import uvicorn
    from prefect.server.api.server import create_app

    application = create_app(ephemeral=True, final=True)
    gc.freeze()
    gc.enable()
    server = uvicorn.Server(uvicorn.Config(application, log_level="critical", lifespan="on"))

    def stop_with_parent() -> None:
        sys.stdin.read()
        server.should_exit = True

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run([socket.socket(fileno=listener)])


if __name__ == "__main__":
    os.environ["PREFECT_UI_ENABLED"] = "false"
    # It needs no block types, and registering them takes seconds.
    os.environ["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
    _serve(int(sys.argv[1]))
    os._exit(0)  # taking the application apart would keep the command waiting for a second
