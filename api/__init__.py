"""Risk-bearing capacity of banks, from their major loans.

    run = tragkraft.open_run("demo/data", "2025Q4")
    run.results                            # one row per bank
    run.what_if({"pd_factor": 1.5})        # each bank under the shock, beside its baseline

The mathematics is in `tragkraft.engine`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from . import moved  # noqa: F401 (installs the old module names)

if TYPE_CHECKING:
    from tragkraft.data.errors import TragkraftError
    from tragkraft.flows.what_if.opened import OpenRun, open_run

    __version__: str

__all__ = ["OpenRun", "TragkraftError", "__version__", "open_run"]

# Every command imports this package, so each name is loaded only when it is used.
_HOMES = {
    "OpenRun": "tragkraft.flows.what_if.opened",
    "open_run": "tragkraft.flows.what_if.opened",
    "TragkraftError": "tragkraft.data.errors",
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("tragkraft")
    if name not in _HOMES:
        raise AttributeError(f"module 'tragkraft' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
