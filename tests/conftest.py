import logging
import os
from pathlib import Path

import pytest
from hypothesis import settings

import tragkraft.flows  # noqa: F401 (sets the environment, which NumPy must find on import)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def plain_log():
    """A command in an earlier test has sent the log to a stream that is closed by now."""
    log = logging.getLogger("tragkraft")
    log.handlers, log.propagate = [], True


@pytest.fixture(scope="session")
def shared():
    """The reference material beside the checkout, which belongs to others."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        reason = f"the reference folder {folder} is absent"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder
