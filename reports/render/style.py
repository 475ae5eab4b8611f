"""A supervisor's look: settings, logo and template overrides, read once and sent to workers."""

import hashlib
import io
import json
import tomllib
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from string import Formatter
from xml.etree import ElementTree

import jinja2
from PIL import Image

from ...data.errors import TragkraftError
from ...data.schema.messages import parse_texts
from ...data.settings.report import ReportSettings
from ..language.texts import BUILT_IN, built_in_texts

LOGO_LIMIT = 2_000_000  # bytes; the logo is embedded in every PDF
TEMPLATE_SUFFIXES = (".html", ".css", ".js", ".toml")


@dataclass(frozen=True)
class Style:
    """The look of the reports. `templates` has the overrides' sources by file name."""

    settings: ReportSettings = field(default_factory=ReportSettings)
    logo: bytes | None = None
    logo_type: str | None = None
    templates: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def load(cls, settings: ReportSettings, data: Path) -> "Style":
        """Read and check the logo and the overrides, whose paths are relative to `data`."""
        logo, logo_type = _read_logo(data / settings.logo) if settings.logo else (None, None)
        templates = _read_templates(data / settings.templates) if settings.templates else {}
        return cls(settings, logo, logo_type, templates)

    @property
    def fingerprint(self) -> str:
        """Changes whenever the look does."""
        parts = [self.settings.model_dump(), self.logo_uri, dict(self.templates)]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def logo_uri(self) -> str | None:
        return (
            f"data:{self.logo_type};base64,{b64encode(self.logo).decode()}" if self.logo else None
        )

    def __hash__(self) -> int:
        return hash(self.fingerprint)


def _read_logo(path: Path) -> tuple[bytes, str]:
    def refusal(cause: str) -> TragkraftError:
        return TragkraftError(
            f"The logo {path} {cause}. Set report.logo to a PNG, JPEG or SVG file of at most "
            f"{LOGO_LIMIT // 10**6} MB."
        )

    try:
        if path.stat().st_size > LOGO_LIMIT:
            raise refusal("is too large")
        content = path.read_bytes()
    except OSError as error:
        raise refusal(f"cannot be read: {error.strerror}") from None
    try:
        if path.suffix.lower() == ".svg":
            if ElementTree.fromstring(content).tag != "{http://www.w3.org/2000/svg}svg":
                raise refusal("is not an SVG drawing")
            return content, "image/svg+xml"
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG")) as image:
            image.load()
            if image.mode == "CMYK":
                raise refusal("has CMYK colours, but the PDF/A files are RGB")
            return content, "image/png" if image.format == "PNG" else "image/jpeg"
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        raise refusal("is damaged or of another format") from None


def _read_templates(folder: Path) -> dict[str, str]:
    if not folder.is_dir():
        raise TragkraftError(f"The template folder {folder} is missing. Check report.templates.")
    templates = {}
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if path.suffix not in TEMPLATE_SUFFIXES or "/." in f"/{name}":
            continue
        if not (BUILT_IN / name).is_file():
            raise TragkraftError(
                f"{path} replaces no built-in template. Name it like a file in {BUILT_IN}."
            )
        try:
            templates[name] = path.read_text(encoding="utf-8-sig")
            if path.suffix == ".toml":
                _check_texts(parse_texts(templates[name]), built_in_texts(name))
            else:
                jinja2.Environment().parse(templates[name])
        except OSError as error:
            raise TragkraftError(f"{path} cannot be read: {error.strerror}.") from None
        except UnicodeDecodeError:
            raise TragkraftError(f"{path} is not UTF-8. Save it as UTF-8.") from None
        except jinja2.TemplateSyntaxError as error:
            raise TragkraftError(f"{path}, line {error.lineno}: {error.message}") from None
        except tomllib.TOMLDecodeError as error:
            raise TragkraftError(f"{path} is not valid TOML: {error}.") from None
        except ValueError as error:
            raise TragkraftError(f"{path}: {error}.") from None
    return templates


def placeholders(text: str) -> set[str]:
    """The names between a text's braces."""
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def _check_texts(texts: Mapping[str, str], built_in: Mapping[str, str]) -> None:
    for key, text in texts.items():
        if key not in built_in:
            if key.startswith("sector."):  # the supervisor's own sectors
                continue
            raise ValueError(f"there is no text {key!r} to replace")
        known = placeholders(built_in[key])
        if unknown := sorted(placeholders(text) - known):
            allowed = ", ".join(f"{{{name}}}" for name in sorted(known)) or "none"
            raise ValueError(f"{key} has no placeholder {{{unknown[0]}}}; it has {allowed}")
