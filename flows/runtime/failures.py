"""What to tell the user about an exception, and whether trying again can help."""

import os
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any

from ...data.errors import HeldError, TragkraftError, TransientError, describe_bug
from ...engine.errors import ModelError


def is_transient(error: BaseException) -> bool:
    """Whether trying again may help. A held store has been waited for already."""
    if isinstance(error, PermissionError | NotADirectoryError | FileExistsError | HeldError):
        return False
    passing = TransientError | OSError | MemoryError | BrokenExecutor | CancelledError
    return isinstance(error, passing) or type(error).__name__ == "KilledWorker"  # Dask's


def explain(error: BaseException) -> str:
    """The cause and remedy of a failure, without a traceback or loan data."""
    if os.environ.get("TRAGKRAFT_DEBUG"):
        return "".join(traceback.format_exception(error))
    if isinstance(error, TragkraftError | ModelError):
        return str(error)
    if trouble := server_trouble(error):
        return trouble
    if isinstance(error, OSError):
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        return f"{cause}. Check the path, the permissions and the free space, then run again."
    if is_transient(error):
        return (
            "A worker process ended or ran out of memory. Run again, perhaps with fewer "
            "--processes: finished banks are kept."
        )
    return f"{describe_bug(error)} TRAGKRAFT_DEBUG=1 shows more, which may include loan data."


def server_trouble(error: BaseException) -> str | None:
    """The cause and remedy, if the error comes from a request to Prefect's server."""
    failed: Any = next((cause for cause in _causes(error) if _is_from_httpx(cause)), None)
    if failed is None:
        return None
    from urllib.request import getproxies, proxy_bypass

    try:
        url = failed.request.url
    except (AttributeError, RuntimeError):
        return "PREFECT_API_URL is not an address. Write it like http://127.0.0.1:4200/api."
    # Without the rest of the address, which may hold a password.
    server = f"The Prefect server at {url.netloc.decode()}"
    status = getattr(getattr(failed, "response", None), "status_code", None)
    proxied = {url.scheme, "all"} & getproxies().keys() and not proxy_bypass(url.host)
    if proxied and status != 401:
        return (
            f"{server} cannot be reached through the proxy that the environment names. Add "
            f"{url.host} to NO_PROXY and no_proxy, and check that the server is running."
        )
    if status in (401, 403):
        return (
            f"{server} refuses the password. Set PREFECT_API_AUTH_STRING to the server's "
            "user:password, or PREFECT_API_KEY to your key."
        )
    if status in (429, 503):
        return f"{server} stays busy (status {status}). Read its log, and run again."
    if status:
        return (
            f"{server} answers with status {status}. Check that PREFECT_API_URL ends in /api, and "
            "read the server's log."
        )
    return (
        f"{server} does not answer ({type(failed).__name__}). Start it, correct PREFECT_API_URL, "
        "or unset that to run without a server."
    )


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        grouped = error.exceptions[0] if isinstance(error, BaseExceptionGroup) else None
        error = grouped or error.__cause__ or error.__context__


def _is_from_httpx(error: BaseException) -> bool:
    """Told by name, so that no command has to import httpx to explain an error."""
    return any(kind.__module__.startswith("httpx") for kind in type(error).__mro__)
