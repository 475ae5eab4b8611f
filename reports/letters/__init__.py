"""A letter to each bank about the faults of its own data."""

from collections.abc import Iterator
from functools import cache

from ...data.schema.inputs import language_of
from ...data.store import Store
from ...data.store.reporting.letters import addressees, bank_faults
from ...data.store.rows import grouped
from ...data.store.runs import Run
from ..exports.files import pdf_names
from ..language.texts import Texts
from ..render.pages import fill
from ..render.style import Style
from .wording import BankWording


def letters(store: Store, run: Run, style: Style) -> Iterator[tuple[str, bytes]]:
    """Each letter under its name in the output folder. Its template gets no run and no result."""

    @cache
    def wording(language: str) -> BankWording:
        return BankWording(Texts(language, ["letter"], style.templates), run.quarter)

    banks, faults = addressees(store, run), grouped(bank_faults(store, run), "bank_id")
    names = pdf_names(bank["bank_id"] for bank in banks)
    for bank in banks:
        words = wording(language_of(bank["language"] or "") or style.settings.language)
        lines = list(filter(None, map(words.line, faults[bank["bank_id"]])))
        if lines or bank["failed"]:
            about = {"quarter": run.quarter, "synthetic": run.settings.synthetic}
            text = fill(style, "letter.html", t=words.t, bank=bank, lines=lines, **about)
            name = names[bank["bank_id"]].removeprefix("banks/").removesuffix(".pdf")
            yield f"letters/{name}.html", text.encode()
