"""HTML to PDF/A. WeasyPrint is imported only here, and only when it is needed."""

import atexit
import gc
import io
import platform
import sys
import threading
from contextlib import redirect_stdout, suppress
from functools import cache, lru_cache
from importlib import import_module
from typing import Any

from ...data.errors import TragkraftError
from .font import FONTS, covered
from .pages import fill
from .style import Style

_LINUX_COMMANDS = {
    "debian": "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0",
    "fedora": "sudo dnf install pango",
    "suse": "sudo zypper install libpango-1_0-0 libharfbuzz-subset0",
    "arch": "sudo pacman -S pango",
    "alpine": "apk add pango harfbuzz-subset",
}
_VARIANT = "pdf/a-2b"
_rendering = threading.Lock()  # Pango's font map, which all documents share, is not thread-safe


def require_pango() -> None:
    """Refuse, with the remedy, where WeasyPrint's system libraries are missing."""
    try:
        with redirect_stdout(io.StringIO()):
            import_module("weasyprint")
    except OSError:
        raise TragkraftError(
            f"PDF reports need the system library Pango. Install it with `{_install_command()}`"
            f"{' in an MSYS2 shell' if sys.platform == 'win32' else ''}, or run with --no-pdf."
        ) from None


def _install_command() -> str:
    if sys.platform == "darwin":
        return "brew install pango"
    if sys.platform == "win32":
        return "pacman -S mingw-w64-ucrt-x86_64-pango"
    with suppress(OSError):
        release = platform.freedesktop_os_release()
        for family in f"{release['ID']} {release.get('ID_LIKE', '')}".split():
            if family in _LINUX_COMMANDS:
                return _LINUX_COMMANDS[family]
    return _LINUX_COMMANDS["debian"]


def write_pdf(html: str, style: Style) -> bytes:
    """The same page and style always give the same bytes. Nothing is fetched from outside."""
    with _rendering:
        if "weasyprint" not in sys.modules:
            require_pango()
        # A layout allocates millions of objects that stay alive to its end. Collecting once
        # afterwards is far quicker than collecting all along, and keeps memory flat.
        collecting = gc.isenabled()
        gc.disable()
        try:
            pdf, lacking = _write(html, style)
            if lacking:  # PDF/A forbids the glyph that stands for a character which no font has
                head, tag, body = html.partition("</head>")
                pdf, _ = _write(head + tag + body.translate(dict.fromkeys(lacking, "□")), style)
        finally:
            if collecting:
                gc.collect(1)
                gc.enable()
        return pdf


def _write(html: str, style: Style) -> tuple[bytes, set[int]]:
    """The PDF, and the characters in it that no font has."""
    from weasyprint import HTML

    document = HTML(string=html, url_fetcher=_fetcher("data")).render(
        font_config=_fonts(), stylesheets=[_stylesheet(style)], pdf_variant=_VARIANT
    )
    # The bundled font is small, but a system font for other scripts may be huge.
    pdf = document.write_pdf(pdf_variant=_VARIANT, finisher=_conform, full_fonts=covered(html))
    return pdf, {code for font in document.fonts.values() for code in font.missing}


def _conform(_: Any, pdf: Any) -> None:
    """PDF/A forbids smoothed images, and a strict validator balks at empty lists of patterns."""
    for entry in pdf.objects:
        fields = getattr(entry, "extra", entry)
        if isinstance(fields, dict):
            fields.pop("Interpolate", None)
            for kind in ("Pattern", "Shading"):
                if fields.get(kind) == {}:
                    del fields[kind]


@cache
def _fetcher(protocol: str) -> Any:
    from weasyprint.urls import URLFetcher

    return URLFetcher(allowed_protocols=(protocol,))


@cache
def _fonts() -> Any:
    from weasyprint import CSS
    from weasyprint.text.fonts import FontConfiguration

    fonts = FontConfiguration()
    # Its finaliser removes a temporary folder, and fails noisily once Python is shutting down.
    atexit.register(_fonts.cache_clear)
    for weight, file in FONTS.items():
        face = f'font-family: Tragkraft Sans; font-weight: {weight}; src: url("{file.as_uri()}")'
        CSS(string=f"@font-face {{ {face} }}", url_fetcher=_fetcher("file"), font_config=fonts)
    return fonts


@lru_cache(maxsize=8)
def _stylesheet(style: Style) -> Any:
    from weasyprint import CSS

    css = fill(style, "print.css") + fill(style, "custom.css")
    return CSS(string=css, url_fetcher=_fetcher("data"), font_config=_fonts())
