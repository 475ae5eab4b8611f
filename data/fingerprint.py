"""Hashes that tell whether two things are the same."""

import hashlib
import json
from functools import cache
from importlib.metadata import version
from pathlib import Path

_FOLDERS = ("data", "engine", "flows", "reports", "templates", "transforms")


def fingerprint(*parts: object) -> str:
    """A hash of values that JSON can spell, with anything else taken by its text."""
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def source_hash(*names: str) -> str:
    """A hash of these folders and files of the installed package."""
    root = Path(__file__).parents[1]
    for name in names:
        (root / name).stat()  # a moved file must not drop out of the hash unnoticed
    paths = (path for name in names for path in (root / name, *(root / name).rglob("*")))
    files = {
        path.relative_to(root).as_posix(): file_hash(path)
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    return fingerprint(files)[:10]


@cache
def code_version() -> str:
    """The release and a hash of the installed code: a release number alone can be out of date."""
    return f"{version('tragkraft')}+{source_hash(*_FOLDERS)}"
