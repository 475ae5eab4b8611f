"""Hashes that tell whether two things are the same."""

import hashlib
import json
import os
import sys
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path

from .schema.messages import STORED_LANGUAGE, message_texts

_ROOT = Path(__file__).parents[1]
_READING = (
    *("transforms/load", "transforms/common", "data/schema", "data/shipped", "data/quarter.py"),
    *("data/settings/base.py", "data/settings/reading.py"),
)
# Whole folders, so that a new module counts unless it is named as harmless below.
_COMPUTING = ("data", "engine", "transforms", "flows/stages")
_NO_FIGURES = (
    "data/blank_folder.py",
    "data/demo",
    "data/scenarios",
    "data/schema/results",
    "data/settings/describe.py",
    "data/settings/report.py",
    "data/store/backtest.py",
    "data/store/compaction.py",
    "data/store/pruning.py",
    "data/store/reporting",
    "data/store/signings.py",
    "flows/stages/publish.py",
    "transforms/single",
    "transforms/validation",
    "transforms/what_if.py",
)
_LOOK = ("reports", "templates", "data/schema", "data/store/reporting", "flows/stages/publish.py")
_COMPUTING_LIBRARIES = ("duckdb", "numpy", "pandas", "pyarrow", "python-calamine", "scipy")
_RENDERING_LIBRARIES = ("fonttools", "jinja2", "weasyprint")


def fingerprint(*parts: object) -> str:
    """A hash of values that JSON can spell, with anything else taken by its text."""
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def file_hash(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def libraries() -> dict[str, str]:
    """The versions of Python and of the libraries that can change a figure."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"python": python} | {name: version(name) for name in _COMPUTING_LIBRARIES}


@cache
def reading_hash() -> str:
    """A hash of all that decides, besides the settings, how a file's bytes are read."""
    return fingerprint(source_hash(*_READING, without=_NO_FIGURES), _stored_texts(), libraries())[
        :10
    ]


@cache
def computing_hash() -> str:
    """A hash of the code, texts and libraries that can change what a run stores."""
    code = source_hash(*_COMPUTING, without=_NO_FIGURES)
    return fingerprint(code, _stored_texts(), libraries())[:10]


@cache
def look_hash() -> str:
    """A hash of the code, templates and libraries that turn stored results into reports."""
    return fingerprint(source_hash(*_LOOK), [version(name) for name in _RENDERING_LIBRARIES])[:10]


def code_version() -> str:
    """The release and `computing_hash`, since a release number alone can be out of date."""
    return f"{version('tragkraft')}+{computing_hash()}"


def source_hash(*names: str, without: Sequence[str] = ()) -> str:
    """A hash of these folders and files of the installed package."""
    left_out = {path for name in without for path in _files(name)}
    paths = {path for name in names for path in _files(name)} - left_out
    return fingerprint({path.relative_to(_ROOT).as_posix(): _code_hash(path) for path in paths})


def _files(name: str) -> list[Path]:
    top = _ROOT / name
    top.stat()  # a moved file must not drop out of the hash unnoticed
    found = [top] if top.is_file() else []
    for folder, _, files in os.walk(top):
        if "__pycache__" not in folder:
            found += [Path(folder, file) for file in files if not file.startswith(".")]
    return found


def _code_hash(path: Path) -> str:
    # A checkout on Windows may have other line ends.
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def _stored_texts() -> dict[str, str]:
    """The texts that the store keeps with each finding. A rule's title is not among them."""
    texts = message_texts(STORED_LANGUAGE)
    return {key: text for key, text in texts.items() if not key.startswith("rule.")}
