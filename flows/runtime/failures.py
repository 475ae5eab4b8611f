"""What to tell the user about an exception, and whether trying again can help."""

import os
import traceback
from concurrent.futures import BrokenExecutor, CancelledError

from ...data.errors import TragkraftError, TransientError, describe_bug
from ...engine.errors import ModelError


def is_transient(error: BaseException) -> bool:
    """Whether trying again may help."""
    if isinstance(error, PermissionError | NotADirectoryError | FileExistsError):
        return False
    passing = TransientError | OSError | MemoryError | BrokenExecutor | CancelledError
    return isinstance(error, passing) or type(error).__name__ == "KilledWorker"  # Dask's


def explain(error: BaseException) -> str:
    """The cause and remedy of a failure, without a traceback or loan data."""
    if os.environ.get("TRAGKRAFT_DEBUG"):
        return "".join(traceback.format_exception(error))
    if isinstance(error, TragkraftError | ModelError):
        return str(error)
    if isinstance(error, OSError):
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        return f"{cause}. Check the path, the permissions and the free space, then run again."
    if is_transient(error):
        return (
            "A worker process ended or ran out of memory. Run again, perhaps with fewer "
            "--processes: finished banks are kept."
        )
    return f"{describe_bug(error)} TRAGKRAFT_DEBUG=1 shows more, which may include loan data."
