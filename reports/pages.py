"""Filling templates: the Jinja environment, and what every page may use."""

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import jinja2
from markupsafe import Markup

from ..data.errors import TragkraftError
from ..data.store.runs import Run
from .font import BUILT_IN, fitted
from .formats import Figure, Formats, change, ratio
from .style import Style
from .texts import Texts

# Control characters break XML, and direction marks would reorder the figures beside a name.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufffe\uffff]")


class Page:
    """One document in the making: its run, style, texts `t` and number formats `f`.

    `reports` names the text files that it needs beside the common ones.
    """

    def __init__(self, run: Run, style: Style, *reports: str) -> None:
        self.run, self.style = run, style
        self.t = Texts(style.settings.language, reports, style.templates)
        self.f = Formats(self.t, run.settings.currency)

    def utilisation(self, utilisation: Figure) -> str:
        reserves = self.run.settings.reserves
        return self.f.utilisation(utilisation, (reserves.amber, reserves.red))

    def html(self, template: str, **context: object) -> str:
        return fill(
            self.style,
            template,
            run=self.run,
            settings=self.run.settings,
            level=self.f.level(self.run.settings.reserves.utilisation_level),
            t=self.t,
            f=self.f,
            utilisation=self.utilisation,
            number=_Numbering(),
            **context,
        )


class _Numbering:
    """Counts a document's tables and charts."""

    def __init__(self) -> None:
        self.counts: dict[str, int] = {}

    def __call__(self, kind: str) -> int:
        self.counts[kind] = self.counts.get(kind, 0) + 1
        return self.counts[kind]


def fill(style: Style, template: str, /, **context: object) -> str:
    with _blaming_overrides(style):
        return _environment(style).get_template(template).render(style=style, **context)


def tint(colour: str, strength: float) -> str:
    """A colour mixed with white; PDF/A viewers and printers handle that better than opacity."""
    channels = (round(255 - strength * (255 - value)) for value in bytes.fromhex(colour[1:]))
    return f"#{bytes(channels).hex()}"


def _printable(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return _UNPRINTABLE.sub(" ", value)
    return value


@lru_cache(maxsize=4)
def _environment(style: Style) -> jinja2.Environment:
    def override(name: str) -> tuple[str, str, None] | None:
        return (
            (style.templates[name], f"override:{name}", None) if name in style.templates else None
        )

    built_in = jinja2.FileSystemLoader(BUILT_IN)
    loaders = [
        jinja2.FunctionLoader(override),
        built_in,
        jinja2.PrefixLoader({"default": built_in}),
    ]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(tint=tint, fitted=fitted)
    environment.globals.update(ratio=ratio, change=change)
    return environment


@contextmanager
def _blaming_overrides(style: Style) -> Iterator[None]:
    """A fault in a supervisor's template is theirs to mend, so it gets a message."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [frame for frame in frames if frame.filename.startswith("override:")]
        if theirs:
            place = f"{theirs[-1].filename.removeprefix('override:')}, line {theirs[-1].lineno}"
        elif style.templates and isinstance(error, jinja2.TemplateError):
            place = " or ".join(style.templates)
        else:
            raise
        raise TragkraftError(
            f"The template {style.settings.templates}/{place} failed: {error}. Mend or remove it."
        ) from None
