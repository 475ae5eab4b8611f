"""index.html: one offline page with a sortable, searchable table of banks."""

from base64 import b64encode
from collections.abc import Mapping
from urllib.parse import quote

from ...data.schema.attention import list_place
from ...data.store import Store
from ...data.store.reporting.decisions import records_of
from ...data.store.reporting.pages import bank_warnings
from ...data.store.runs import Run
from ..render.font import FONTS
from ..render.pages import Page
from ..render.rows import CAUTIONS, DOUBTS, standings_and_changes, typical_var
from ..render.style import Style
from .columns import bank_columns, banks_context

__all__ = ["render_index"]

_COLUMNS = (
    *("call", "override", "earlier_call", "light", "utilisation", "moved", "second_light"),
    *(
        "second",
        "npl",
        "texas",
        "adverse",
        "capital_shortfall",
        "total_var",
        "shortfall",
        "capacity",
    ),
)


def render_index(
    store: Store, run: Run, style: Style, pdfs: Mapping[str, str], system_pdf: bool
) -> bytes:
    """`pdfs` gives the path of each bank's PDF, relative to the page."""
    page = Page(run, style, "index")
    context = index_context(store, run, page, by_priority=True)
    return page.html(
        "index.html",
        **context,
        links={bank_id: quote(path) for bank_id, path in pdfs.items()},
        system_pdf=system_pdf,
        **records_of(store, run),
        fonts={weight: b64encode(file.read_bytes()).decode() for weight, file in FONTS.items()},
    ).encode()


def index_context(
    store: Store, run: Run, page: Page, *, by_priority: bool = False
) -> dict[str, object]:
    """What a table of all banks needs, beside what every page gets."""
    banks, before = standings_and_changes(store, run)
    if by_priority := by_priority and any(bank["priority"] for bank in banks):
        banks.sort(key=lambda bank: bank["priority"])
    unit = page.f.unit(typical_var(banks))
    rules = ("breach", "rate-outlier", "run-breach", *CAUTIONS, *DOUBTS)
    return banks_context(page, banks) | {
        "banks": banks,
        "by_priority": by_priority,
        "in_list_order": sorted(banks, key=list_place) if by_priority else [],
        "before": before,
        "cautions": bank_warnings(store, run, rules),
        "when": page.when(before),
        "unit": unit,
        "columns": bank_columns(page, banks, unit, _COLUMNS),
    }
