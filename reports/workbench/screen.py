"""What all pages of the workbench share: the request, the run, and the links between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from urllib.parse import urlencode

from markupsafe import Markup

from ...data.errors import TragkraftError
from ...data.schema.messages import Message
from ...data.store import Store
from ...data.store.reporting.borrowers import stored_runs
from ...data.store.rows import Row
from ...data.store.runs import Run
from ..render.pages import Page, obligor_name
from ..render.style import Style
from .entries import as_entry

LANGUAGES = {"en": "English", "de": "Deutsch"}


class NoSuchPageError(TragkraftError):
    """An address names something that the store does not hold.

    `elsewhere` are the runs that do hold it.
    """

    def __init__(self, name: str, elsewhere: Sequence[Row] = ()) -> None:
        self.name, self.elsewhere = name, elsewhere
        self.message = Message("form.not-found", name=name)
        super().__init__(str(self.message))


@dataclass(frozen=True)
class Visit:
    """One request: its path, its query by name, and the supervisor's own style."""

    path: str
    query: Mapping[str, Sequence[str]]
    own_style: Style

    def __getitem__(self, name: str) -> str:
        return next(iter(self.query.get(name, ())), "")

    @cached_property
    def style(self) -> Style:
        """The style in the language that the reader has chosen."""
        if self["lang"] not in LANGUAGES:
            return self.own_style
        settings = self.own_style.settings.model_copy(update={"language": self["lang"]})
        return replace(self.own_style, settings=settings)

    def here(self, **changes: object) -> str:
        """This page's address with some of its query replaced."""
        return _address(self.path, {**self.query, "token": None, **changes})


class Screen:
    """A page in the making, with the reports' `page` inside. `texts` name further text files."""

    def __init__(self, store: Store, visit: Visit, run: Run, *texts: str) -> None:
        self.visit, self.run, self.runs = visit, run, stored_runs(store)
        self.page = Page(run, visit.style, *texts, "workbench", bank_id=visit["bank"] or None)

    def url(self, path: str, /, **query: object) -> str:
        """The address of another page on this run, in this language."""
        return _address(path, {"run": self.run.run_id, "lang": self.visit["lang"]} | query)

    def borrower_url(self, kind: str, key: str, bank_id: str | None) -> str:
        """Where banks have their own ids, a borrower or group is one bank's."""
        shared = self.run.settings.credit.shared_obligor_ids
        return self.url(f"/{kind}", id=key, bank=None if shared else bank_id)

    def obligor_link(self, row: Row) -> str:
        """An obligor's id and name, which lead to its page."""
        if row["kind"] == "pool":
            return self.page.t.name("sector", row["obligor_id"])
        if row["kind"] == "small_loans":
            return obligor_name(row)
        url = self.borrower_url(row["kind"], row["obligor_id"], row.get("bank_id"))
        # A joined group is stored under its largest member's name, whose figures these are not.
        joined = self.page.t("borrower.joined", id=row["obligor_id"], name=row["name"] or "–")
        text = joined if row["kind"] == "group" else obligor_name(row)
        return Markup('<a href="{}">{}</a>').format(url, text)

    @property
    def run_label(self) -> str:
        """The run, as every heading names it."""
        run, t = self.run, self.page.t
        if run.scenario:
            return t("nav.scenario_run", quarter=run.quarter, name=run.scenario_name)
        if any(each["latest"] and each["run_id"] == run.run_id for each in self.runs):
            return t("nav.baseline_run", quarter=run.quarter)
        return t("nav.superseded_run", quarter=run.quarter, time=f"{run.created_at:%Y-%m-%d %H:%M}")

    def html(self, template: str, /, **context: object) -> str:
        """A template of the workbench, filled."""
        return self.page.html(
            f"workbench/{template}.html",
            visit=self.visit,
            runs=self.runs,
            run_label=self.run_label,
            languages=LANGUAGES,
            url=self.url,
            borrower_url=self.borrower_url,
            obligor_name=self.obligor_link,
            as_entry=as_entry,
            **context,
        )


def _address(path: str, query: Mapping[str, object]) -> str:
    return f"{path}?{urlencode({name: value for name, value in query.items() if value}, True)}"
