"""What the settings say about the files of each published kind of input."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

from ....data.settings import Settings
from ....data.settings.published import PublishedFile

_TABLES = {"market_history": "market.series", "macro": "macro.series"}


def choices_of(kind: str, settings: Settings) -> Mapping[str, PublishedFile]:
    """The declared series of a kind by name, or its one declared table under the kind's name."""
    if kind in ("insolvencies", "firms"):
        choice = getattr(settings.statistics, kind)
        return {kind: choice} if choice else {}
    if kind == "market_history":
        return settings.market.series
    return settings.macro.series if kind == "macro" else {}


def section_of(kind: str, name: str) -> str:
    """The table of the settings that declares a series, or a kind of count."""
    if kind in _TABLES:
        return f"[{_TABLES[kind]}.{json.dumps(name, ensure_ascii=False)}]"
    return f"[statistics.{kind}]"


def names_file(choice: PublishedFile, name: str) -> bool:
    """Whether a declared path, in which * stands for any part of a name, is that of this file."""
    if choice.file is None or choice.file.count("/") != name.count("/"):
        return False
    return PurePosixPath(name).match(_pattern(choice.file))


def declared_files(data: Path, settings: Settings) -> Iterator[tuple[str, Path]]:
    """The kind and path of each file that the settings name. An absent one fails when read."""
    for kind in (*_TABLES, "insolvencies", "firms"):
        for file in {choice.file for choice in choices_of(kind, settings).values() if choice.file}:
            found = [p for p in data.glob(_pattern(file)) if not p.name.startswith((".", "~$"))]
            yield from ((kind, path) for path in found or [data / file])


def _pattern(file: str) -> str:
    return file.replace("[", "[[]").replace("?", "[?]").replace("**", "*")
