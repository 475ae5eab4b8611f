"""The workbench's style sheet, scripts, fonts and logo, and its page for failures."""

from ..language.messages import Messages
from ..language.texts import Texts
from ..render.font import FONTS
from ..render.pages import fill
from ..render.style import Style
from .screen import NoSuchPageError

_TEMPLATES = {
    "style.css": ("workbench/style.css", "text/css"),
    "script.js": ("workbench/script.js", "text/javascript"),
    "ranking.js": ("index.js", "text/javascript"),
}


def asset(style: Style, name: str) -> tuple[str | bytes, str]:
    """The content and media type of a file that the pages refer to."""
    fonts = {f"font-{weight}.ttf": path for weight, path in FONTS.items()}
    if name in _TEMPLATES:
        template, media_type = _TEMPLATES[name]
        return fill(style, template, fonts={}, weights=FONTS), media_type
    if name in fonts:
        return fonts[name].read_bytes(), "font/ttf"
    if name == "icon.svg":
        return fill(style, "workbench/icon.svg"), "image/svg+xml"
    if name == "logo" and style.logo and style.logo_type:
        return style.logo, style.logo_type
    raise NoSuchPageError(name)


def failure_page(style: Style, kind: str, cause: NoSuchPageError | str) -> str:
    """A page that needs no store. `kind` is missing, busy or failed."""
    t = Texts(style.settings.language, ["workbench"], style.templates)
    text = cause if isinstance(cause, str) else Messages(t).say(cause.message)
    return fill(style, "workbench/failure.html", t=t, kind=kind, text=text)
