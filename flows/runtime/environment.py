"""The environment that Prefect and NumPy must find on import, and the terminal's encoding."""

import codecs
import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

# Supervisory data is confidential, so these hold whatever the user's profile says.
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
# Banks run in parallel already, and threads would make sums differ in their last bits.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
_CHILDREN = _ONE_THREAD | {"PYTHONSAFEPATH": "1"}
_DEFAULTS = _ONE_THREAD | {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # Prefect's own 20 s are not enough on a busy machine.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
}


def set_environment() -> None:
    """Switch off telemetry, and set the defaults that a run needs."""
    os.environ.update(NO_TELEMETRY)
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    # A proxy must not carry the traffic to a server on this machine.
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if exempt != "*":
        hosts = filter(None, (*map(str.strip, exempt.split(",")), "127.0.0.1", "localhost", "::1"))
        exempt = ",".join(dict.fromkeys(hosts))
        os.environ.update(no_proxy=exempt, NO_PROXY=exempt)


def collect_seldom() -> None:
    """Make the garbage collector run less often, which it otherwise does thousands of times
    while the libraries are imported. Only for processes that are Tragkraft's own."""
    gc.set_threshold(50_000, 10, 2)


@contextmanager
def safe_children() -> Iterator[None]:
    """Keep the Python processes that start meanwhile out of the working folder, on one thread."""
    before = {name: os.environ.get(name) for name in _CHILDREN}
    os.environ.update(_CHILDREN | {name: value for name, value in before.items() if value})
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def tolerate_terminal() -> None:
    """Print a letter that the terminal's encoding lacks as an escape, and say so once."""

    @cache
    def explain() -> None:
        print(
            f"Note: the terminal's encoding {sys.stdout.encoding} lacks some letters, which appear "
            "as codes such as \\u0141. Set PYTHONIOENCODING=utf-8 to see them.",
            file=sys.stderr,
        )

    def escape(error: UnicodeError) -> tuple[str | bytes, int]:
        explain()
        return codecs.backslashreplace_errors(error)

    codecs.register_error("tragkraft", escape)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="tragkraft")
