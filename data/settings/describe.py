"""The settings explained, from their own definitions: as commented TOML and as Markdown."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args, get_origin

from .base import Section


@dataclass(frozen=True)
class Entry:
    """One key of the settings. Its default and example are TOML, or empty."""

    key: str
    default: str
    example: str
    meaning: str


def toml_value(value: object) -> str:
    """A value as TOML on one line."""
    if isinstance(value, Section):
        value = value.model_dump(exclude_defaults=True)
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key) for key in value)
        pairs = zip(keys, map(toml_value, value.values()), strict=True)
        return f"{{ {', '.join(f'{key} = {text}' for key, text in pairs)} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def tables(section: type[Section], name: str = "") -> Iterator[tuple[str, list[Entry]]]:
    """Each TOML table's name with its keys, the top level first."""
    entries, nested = [], []
    for key, field in section.model_fields.items():
        if isinstance(field.default, Section):
            nested.append(tables(type(field.default), f"{name}.{key}".lstrip(".")))
            continue
        meaning = " ".join((field.description or "").split())
        if get_origin(field.annotation) is Literal:
            meaning += f" One of {', '.join(f'`{v}`' for v in get_args(field.annotation))}."
        unset = field.is_required() or field.default is None or field.default in ((), {})
        default = "" if unset else toml_value(field.default)
        example = toml_value(field.examples[0]) if field.examples else default
        entries.append(Entry(key, default, example, meaning))
    yield name, entries
    for inner in nested:
        yield from inner


def commented_toml(section: type[Section]) -> str:
    """A settings file with every key explained and commented out."""
    lines = ["# Every key is optional. A commented line shows its default, or else an example."]
    for name, entries in tables(section):
        lines += ["", f"[{name}]"] if name else []
        for entry in entries:
            shown = entry.default or entry.example
            lines += ["", f"# {entry.meaning}{'' if entry.default or not shown else ' Example:'}"]
            lines += [f"# {entry.key} = {shown}"] if shown else []
    return "\n".join(lines) + "\n"


def markdown_table(entries: list[Entry]) -> str:
    """The keys as a table of the manual."""
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for entry in entries:
        example = f" Example: `{entry.example}`" if entry.example and not entry.default else ""
        cells = f"`{entry.key}`", entry.default and f"`{entry.default}`", entry.meaning + example
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines)
