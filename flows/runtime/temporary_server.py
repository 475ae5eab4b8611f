"""Prefect's temporary server, for a command that has no server of the user's.

Prefect would start the same one itself, but only after this process has imported everything.
Starting it first saves half the wait, and it ends with this process even after a kill. That
takes a function that Prefect does not promise, so if it fails, Prefect starts its own after all.
"""

import atexit
import gc
import os
import secrets
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from ...data.errors import TragkraftError
from .environment import safe_children

# It shares Prefect's database with any server of the user's, so it needs a password as that does.
_PASSWORD = f"tragkraft:{secrets.token_hex()}"


@cache
def start() -> str | None:
    """Start the server without waiting for it. Returns its address, or None if it is not ours."""
    if os.environ.get("PREFECT_API_URL") or os.name != "posix":
        return None
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            pass_fds=[listener.fileno()],
            env=os.environ | {"PREFECT_SERVER_API_AUTH_STRING": _PASSWORD},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=None if os.environ.get("TRAGKRAFT_DEBUG") else subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C must not take it away before the run's state is saved
        )
        # Before Prefect is imported, so that this comes after Prefect's own last messages.
        atexit.register(server.communicate)
        return f"http://127.0.0.1:{listener.getsockname()[1]}/api"


@contextmanager
def used() -> Iterator[None]:
    """Point Prefect at the temporary server, unless the user's profile names another."""
    address = start()
    from prefect.settings import (
        PREFECT_API_AUTH_STRING,
        PREFECT_API_URL,
        get_current_settings,
        temporary_settings,
    )

    settings = get_current_settings()
    with ExitStack() as stack:
        if not settings.api.url:
            if address and _answers(address, settings.server.ephemeral.startup_timeout_seconds):
                stack.enter_context(
                    temporary_settings(
                        {PREFECT_API_URL: address, PREFECT_API_AUTH_STRING: _PASSWORD}
                    )
                )
            else:
                _start_prefects_own(settings.home)
        yield


def _answers(address: str, patience: float) -> bool:
    import httpx

    deadline = time.monotonic() + patience
    with suppress(httpx.HTTPError), httpx.Client(timeout=patience, trust_env=False) as client:
        while (status := client.get(f"{address}/health").status_code) == 503:  # it is busy
            if time.monotonic() > deadline:
                break
            time.sleep(0.2)
        return status == 200
    return False


def _start_prefects_own(home: Path) -> None:
    from prefect import get_client

    try:
        with _starting(home), safe_children(), get_client(sync_client=True) as client:
            client.hello()
    except Exception:
        raise TragkraftError(
            f"Prefect's temporary server did not start. Check that {home} is writable and has "
            "space, or name another folder with PREFECT_HOME."
        ) from None


@contextmanager
def _starting(home: Path) -> Iterator[None]:
    """Two servers must not set up or upgrade Prefect's database at once."""
    from filelock import FileLock

    with FileLock(home / "tragkraft-start.lock"):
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

    def watch() -> None:
        sys.stdin.read()  # ends with the parent
        server.should_exit = True

    threading.Thread(target=watch, daemon=True).start()
    serving = threading.Thread(target=server.run, args=([socket.socket(fileno=listener)],))
    with _starting(get_current_settings().home):
        serving.start()
        while serving.is_alive() and not server.started:
            time.sleep(0.02)
    serving.join()


if __name__ == "__main__":
    os.environ["PREFECT_UI_ENABLED"] = "false"
    # It needs no block types, and registering them takes seconds.
    os.environ["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
    _serve(int(sys.argv[1]))
    os._exit(0)  # taking the application apart would keep the command waiting for a second
