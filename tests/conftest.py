import logging
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

import tragkraft.flows.runtime.own_environment  # noqa: F401 (NumPy must find it on import)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def economy():
    from support.economy import economise

    with pytest.MonkeyPatch.context() as patch:
        economise(patch)
        yield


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
        absent(f"the reference folder {folder} is absent")
    return folder


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, with its own traffic switched off."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        absent("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    off = "gpu", "quic", "background-networking", "sync", "component-update"
    flags = ["--no-first-run", *(f"--disable-{name}" for name in off)]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield browser
        browser.close()


def absent(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def pytest_collection_modifyitems(items):
    """The slow folders come first, so that neither worker is left alone with a long file."""
    items.sort(key=lambda item: {"reports": 0, "flows": 1}.get(item.path.parent.name, 2))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """A worker takes a file at a time, but all of tests/reports, which share runs and PDFs."""
    from xdist.scheduler import LoadFileScheduling

    class ByFile(LoadFileScheduling):
        def _split_scope(self, nodeid):
            return "reports" if nodeid.startswith("tests/reports/") else nodeid.partition("::")[0]

    config.option.loadscopereorder = False
    return ByFile(config, log)
