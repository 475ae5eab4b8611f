"""What the settings say about the files of each published kind of input."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath

from ....data.schema.messages import Message
from ....data.settings import Settings
from ....data.settings.published import CountFile, PublishedFile
from ..reading.report import Report

_TABLES = {"market_history": "market.series", "macro": "macro.series"}
_USUAL = "insolvencies"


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


def ignoring(labels: Iterable[str], kind: str, report: Report) -> Message:
    """The advice that leaves out the rows of a table of counts with these labels."""
    pairs = ", ".join(f'{json.dumps(label, ensure_ascii=False)} = "ignore"' for label in labels)
    return replace(report, section=section_of(kind, kind)).setting(f"codes = {{ {pairs} }}")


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
            # Naming the usual file for its firms leaves its insolvencies to be read as well.
            usual = kind == "firms" and PurePosixPath(file).with_suffix("").as_posix() == _USUAL
            if usual and not (settings.statistics.insolvencies or CountFile()).file:
                yield _USUAL, data / file


def _pattern(file: str) -> str:
    return file.replace("[", "[[]").replace("?", "[?]").replace("**", "*")
