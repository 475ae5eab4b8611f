"""The workbench's addresses. The store is open only while a request reads it."""

import re
import threading
from concurrent.futures import wait
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route, Router

from ...data.errors import TragkraftError, TransientError
from ...data.scenario import Scenario, ScenarioError, scenario_toml
from ...data.store import Store, open_store
from ...data.store.runs import Run, find_run, load_run
from ...reports.bank.report import BankReport, load_bank_reports, render_bank
from ...reports.exports.files import pdf_name
from ...reports.render.style import Style
from ...reports.workbench import pages
from ...reports.workbench.assets import asset, failure_page
from ...reports.workbench.listing import list_page
from ...reports.workbench.names import Directory
from ...reports.workbench.screen import NoSuchPageError, Visit
from ...reports.workbench.what_if import WhatIfScreen
from ...transforms.what_if import Wanted
from ..runtime.failures import explain
from ..what_if.answers import Baseline, Effort, Reply
from .jobs import Computations

_PATIENCE = 5  # seconds that a page waits for a run that is writing
_AT_ONCE = 0.7  # seconds within which a result comes without a page of progress first
_PAGES = {
    "/": list_page,
    "/bank": pages.bank_page,
    "/obligors": pages.obligors_page,
    "/obligor": pages.borrower_page,
    "/group": pages.borrower_page,
    "/search": pages.search_page,
}


class Workbench:
    """The application on one store. `app` is to be served behind the guard."""

    def __init__(self, store: Path, style: Style, processes: int | None) -> None:
        self._store, self._style = store, style
        self._computations, self._preparing = Computations(processes), threading.Lock()
        self._printing = threading.Lock()
        self._prepared = lru_cache(maxsize=2)(self._prepare)
        self.app = Router([Route("/{path:path}", self._respond)])

    def _respond(self, request: Request) -> Response:
        query = {name: request.query_params.getlist(name) for name in request.query_params}
        visit = Visit(request.scope["path"], query, self._style)
        try:
            return self._route(visit)
        except NoSuchPageError as error:
            return HTMLResponse(failure_page(visit.style, "missing", error), 404)
        except TransientError:
            return HTMLResponse(failure_page(visit.style, "busy", ""), 503, {"Refresh": "3"})
        except Exception as error:  # a traceback in the terminal could quote loans
            return HTMLResponse(failure_page(visit.style, "failed", explain(error)), 500)

    def _route(self, visit: Visit) -> Response:
        if visit.path.startswith("/static/"):
            content, media_type = asset(self._style, visit.path.removeprefix("/static/"))
            return Response(content, media_type=media_type)
        if visit.path not in (*_PAGES, "/what-if", "/offers", "/report.pdf"):
            raise NoSuchPageError(visit.path)
        with open_store(self._store, patience=_PATIENCE) as store:
            run = _run(store, visit["run"])
            if visit.path in _PAGES:
                return _page(store, visit, run)
            if visit.path == "/offers":
                return JSONResponse(Directory(store, run).offers(visit["key"], visit["q"]))
            if visit.path == "/report.pdf":
                reports = load_bank_reports(store, run, [visit["bank"]])
                rest = partial(self._pdf, visit, reports)
            else:
                run = _run(store, run.baseline_run_id) if run.baseline_run_id else run
                rest = partial(self._what_if, WhatIfScreen(store, visit, run))
        return rest()  # it takes seconds, in which a run must be able to write

    def _pdf(self, visit: Visit, reports: list[BankReport]) -> Response:
        """Made on demand, so that it is this run's, wherever its output folder has gone."""
        if not reports:
            raise NoSuchPageError(visit["bank"])
        with self._printing:
            content = render_bank(reports[0], visit.style)
        name = f"{reports[0].run.run_id}-{Path(pdf_name(visit['bank'])).name}"
        return _download(content, name, "application/pdf")

    def _what_if(self, screen: WhatIfScreen) -> Response:
        """The query's `do` is `compute`, `save`, or `progress` for the waiting page's script."""
        form, run_id, action = screen.form, screen.run.run_id, screen.visit["do"]
        if not action:  # prepare while the analyst fills in the form
            threading.Thread(target=self._get_ready, args=[run_id], daemon=True).start()
            return HTMLResponse(screen.with_form())
        if (scenario := screen.scenario) is None:
            return HTMLResponse(screen.with_form(), 422)
        try:
            if action != "save":
                return self._computed(screen, scenario)
            self._baseline(run_id).check(scenario)
        except ScenarioError as error:
            form.blame(error.faults)
            return HTMLResponse(screen.with_form(), 422)
        except TragkraftError as error:
            return HTMLResponse(screen.with_form(refusal=str(error)), 422)
        name = "-".join(re.findall("[a-z0-9]+", scenario.name.lower()))[:60] or "scenario"
        return _download(scenario_toml(scenario), f"{name}.toml", "application/toml")

    def _computed(self, screen: WhatIfScreen, scenario: Scenario) -> Response:
        run_id, banks, prudent = screen.run.run_id, screen.banks, bool(screen.visit["prudent"])
        wanted = Wanted(rungs=len(banks) == 1, prudent=prudent, calls=True)

        def work(effort: Effort) -> Reply:
            return self._baseline(run_id).compare(scenario, banks or None, wanted, effort)

        key = run_id, repr(scenario.shock), banks, wanted
        job = self._computations.of(key, work)
        finished = bool(wait([job.future], _AT_ONCE).done)
        if screen.visit["do"] == "progress":
            return JSONResponse({"finished": finished, "done": job.done, "total": job.total})
        if not finished:
            return HTMLResponse(screen.with_form(progress=job))
        if job.future.exception():
            self._computations.forget(key)
        return HTMLResponse(screen.with_result(scenario, **vars(job.future.result())))

    def _prepare(self, run_id: str) -> Baseline:
        with open_store(self._store) as store:
            run = load_run(store, run_id)
        return Baseline(self._store, run)

    def _baseline(self, run_id: str) -> Baseline:
        with self._preparing:
            return self._prepared(run_id)

    def _get_ready(self, run_id: str) -> None:
        with suppress(Exception):  # the what-if itself will meet the fault, and show it
            self._baseline(run_id)


def _page(store: Store, visit: Visit, run: Run) -> Response:
    try:
        return HTMLResponse(_PAGES[visit.path](store, visit, run))
    except NoSuchPageError as error:
        return HTMLResponse(pages.missing_page(store, visit, run, error), 404)


def _download(content: str | bytes, name: str, media_type: str) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=utf-8''{quote(name)}"}
    return Response(content, 200, headers, media_type)


def _run(store: Store, name: str) -> Run:
    try:
        return find_run(store, name or None)
    except TragkraftError:
        raise NoSuchPageError(name) from None
