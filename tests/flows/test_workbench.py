"""The workbench on a real loopback server: its guards, and an analyst's day in Chromium."""

import re
import signal
import subprocess
import sys
import tarfile
import threading
from contextlib import contextmanager
from html import unescape
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect
from support import COMMAND, SETTINGS, SHEET, computed, loans, run, write, write_folder
from support.returns import RATE_FILES, RETURNS, write_returns

from tragkraft.data.scenario import load_scenario
from tragkraft.data.settings.report import ReportSettings
from tragkraft.flows.what_if import answers
from tragkraft.flows.workbench import routes
from tragkraft.flows.workbench.server import workbench_server
from tragkraft.reports.render.style import Style
from tragkraft.reports.workbench.screen import Visit

MARKUP = '<img src=x onerror="alert(1)">Müller & Söhne'
ODD = 'a,"b"&c=#1'


DECISIONS = """bank_id,quarter,attention,author,date,reason,expires
D,2025Q2,inspect,First analyst,2025-08-20,The head of <risk> has left,2025-12-31
"""


def books(size):
    names = [MARKUP, *(f"Firm {number}" for number in range(1, 118)), "Mühltal Bau AG"]
    names.append("Großhandel Łódź")
    first = loans(120, [5 * size] + [size] * 119, name=names, group_id=["G1"] * 2 + [""] * 118)
    first.loc[5, "obligor_id"] = ODD
    return {"A": first, "B": loans(30, size, pd=0.01), "D": loans(2, [9.0, 7.0], "d")}


def write_quarter(data, quarter, extracts, settings=SETTINGS):
    """D is large and green, has returns and positions, and a name that begins like a colour."""
    sheets = {"A": {"name": "<b>First</b> bank", "peer_group": "savings"}}
    sheets["D"] = dict.fromkeys(SHEET) | RETURNS | {"name": "Rotstein", "peer_group": "savings"}
    sheets["D"] |= {"uninsured_deposits": 50e6, "unrealised_losses": 30e6}
    extracts["D"]["nace"] = "41.20"
    held = {"fx:USD": 4e6, "fx:CHF": 1e6, "eq:ATX": 2e6}
    files = {
        name.replace("2025Q2", quarter): text.replace("A,", "D,")
        for name, text in RATE_FILES.items()
    }
    files[f"{quarter}/loan_book.csv"] = "bank_id,segment,gross\nD,residential,600e6\n"
    files[f"{quarter}/positions.csv"] = {
        "bank_id": [*"ABCDDD"],
        "factor": ["fx:USD"] * 3 + list(held),
        "amount": [0] * 3 + list(held.values()),
    }
    write_folder(data, extracts, quarter, settings, sheets, files | {"decisions.csv": DECISIONS})


@contextmanager
def serving(data):
    server, listener, link = workbench_server(data, data / "tragkraft.duckdb", processes=1)
    thread = threading.Thread(target=server.run, args=[[listener]])
    thread.start()
    try:
        yield link
    finally:
        server.should_exit = True
        thread.join()


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    data = tmp_path_factory.mktemp("workbench") / "data"
    # 2025Q1 joins groups. C is its worst bank, and then sends an extract that cannot be read.
    worst = loans(2, [2000.0, 80.0], obligor_id=["lone", "o0"], name=["Einsam KG", None], pd=0.1)
    first = books(50.0) | {"C": worst}
    first["B"].loc[29, "obligor_id"] = "repaid"
    write_quarter(data, "2025Q1", first, SETTINGS + "join_groups = true\n")
    computed(data, "2025Q1")
    write_quarter(data, "2025Q2", books(60.0) | {"C": loans(1, exposure="many")})
    computed(data, "2025Q2", diagnostics=True)
    return data


@pytest.fixture(scope="module")
def link(data):
    with serving(data) as link:
        yield link


@contextmanager
def client_of(link):
    with httpx.Client(base_url=link.partition("/?")[0], trust_env=False, timeout=60) as client:
        client.get(link)
        yield client


@pytest.fixture(scope="module")
def client(link):
    with client_of(link) as client:
        yield client


@pytest.fixture
def page(browser, link):
    """No page may ask another host for anything, run a name as code, or break its own policy."""
    page, requests, faults = browser.new_page(viewport={"width": 1280, "height": 900}), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on("console", lambda note: re.search("of 4(22|04)", note.text) or faults.append(note.text))
    page.goto(link)
    yield page
    page.close()
    assert faults == []
    assert all(url.startswith(link.partition("?")[0]) for url in requests)


def tab_to(page, text):
    """Press Tab until the element with this text, id or label has the focus."""
    for _ in range(80):
        page.keyboard.press("Tab")
        names = "(e => [e.id, e.ariaLabel, e.textContent.trim()])(document.activeElement)"
        if text in page.evaluate(names):
            return
    pytest.fail(f"the keyboard does not reach {text}")


def visit(page, address):
    page.goto(re.match("http://[^/]*", page.url)[0] + address)


def listed(page):
    return page.locator("#banks tbody td:nth-child(2)").all_inner_texts()


def words(response):
    """A page's text."""
    return " ".join(unescape(re.sub("<[^>]*>", " ", response.text)).split())


def what_if(client, **entries):
    """The finished page. A field's name has two underscores for its dot."""
    query = {name.replace("__", "."): text for name, text in entries.items()} | {"do": "compute"}
    while "<progress" in (response := client.get("/what-if", params=query)).text:
        pass
    return response


def enter(page):
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_an_analyst_goes_from_the_ranking_down_to_a_borrowers_default(page):
    assert "token" not in page.url
    page.get_by_role("link", name="<b>First</b> bank").click()
    assert {"Risk-bearing capacity", "Trend and peers"} <= {
        text.split(maxsplit=1)[1] for text in page.locator("h2").all_inner_texts()
    }
    page.get_by_role("link", name="Trend and peers").click()
    assert page.inner_text(":target").endswith("Trend and peers")
    assert page.locator("svg.chart", has_text="2025Q1").count()
    page.get_by_role("link", name="All obligors").click()
    page.get_by_role("link", name="Next page").click()
    assert "Obligors 101 to 120 of 120." in page.inner_text("main")
    page.get_by_label("Id, name or group").fill("muller")
    page.get_by_role("button", name="Filter").click()
    page.get_by_role("link", name=MARKUP).click()
    assert page.inner_text("h1") == f"{MARKUP} 2025Q2, baseline"
    assert "2 banks · Exposure EUR\xa0360, or EUR\xa0440 with the missing" in page.inner_text(
        "main"
    )
    page.get_by_role("link", name="What if it defaults?").click()
    page.wait_for_selector("#result table")
    losses = page.locator("#result tbody td:nth-child(5)").all_inner_texts()
    assert losses == ["+294", "+59"]  # the whole loan, less the loss that was expected of it
    assert "Bank C" in page.inner_text("#result .absent")


def test_the_keyboard_alone_corrects_a_form_and_saves_a_scenario(page, data, tmp_path):
    tab_to(page, "What if")
    enter(page)
    tab_to(page, "loans1.pd_factor")
    page.keyboard.type("twice")
    enter(page)
    page.wait_for_selector("[aria-invalid]:focus")
    described = page.locator(":focus").get_attribute("aria-describedby")
    assert page.inner_text(f"[id='{described}']") == "Enter a number, such as 1.5."
    page.keyboard.press("Control+a")
    page.keyboard.type("2,5")
    tab_to(page, "Reserves")
    page.keyboard.press("Enter")
    tab_to(page, "reserves.reserve_factor")
    page.keyboard.type("90%")
    enter(page)
    page.wait_for_selector("#result table")
    assert page.locator(".shocks li").all_inner_texts() == [
        "PDs are multiplied by 2.5.",
        "Reserves are cut to 90% of what they are.",
    ]
    shown = page.locator("#result table").first.locator("td:nth-child(3)").all_inner_texts()
    tab_to(page, "Save as a scenario file")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    download.value.save_as(file := tmp_path / download.value.suggested_filename)
    assert [shock.given for shock in load_scenario(file).shock] == [
        {"pd_factor"},
        {"reserve_factor"},
    ]
    stored = computed(data, scenario=file).dropna(subset="utilisation")  # with the workbench open
    assert sorted(text.split()[1:] for text in shown) == sorted(
        [bank.light.capitalize(), f"{bank.utilisation:.1%}"] for bank in stored.itertuples()
    )
    visit(page, "/bank?bank=B")
    baseline = page.get_by_label("Run").input_value()
    page.get_by_label("Run").select_option(stored.run_id.iloc[0])
    assert page.get_by_text("Not applied yet").is_visible()
    page.get_by_role("button", name="Open").click()
    assert page.inner_text(".flag.scenario") == "SCENARIO: What-if"
    assert page.inner_text("h1") == "Bank B 2025Q2, scenario “What-if”"
    page.go_back()
    expect(page.get_by_label("Run")).to_have_value(baseline)
    assert page.inner_text("h1") == "Bank B 2025Q2, baseline"


def test_a_long_what_if_shows_progress_and_then_its_result(page, monkeypatch):
    released, compute = threading.Event(), answers.answer_bank

    def slowly(run, wanted, variants, extract):
        assert variants[0].bank_id == "A" or released.wait(60)
        return compute(run, wanted, variants, extract)

    monkeypatch.setattr(answers, "answer_bank", slowly)
    monkeypatch.setattr(answers, "bank_batches", lambda banks, _: [[bank] for bank in banks])
    page.get_by_role("link", name="Deutsch").click()
    page.get_by_role("link", name="Was wäre, wenn").click()
    page.get_by_label("PD-Faktor").fill("1,25")
    page.get_by_label("Mit vorsichtiger Sicht").check()
    page.get_by_role("button", name="Berechnen").click()
    page.get_by_text("1 von 3 Banken sind berechnet.").wait_for()
    page.get_by_label("LGD-Faktor").first.fill("1,1")
    released.set()
    page.get_by_text("Das Formular wurde seit diesem Ergebnis geändert.").wait_for()
    assert page.get_by_label("LGD-Faktor").first.input_value() == "1,1"
    assert page.locator(".shocks li").all_inner_texts() == [
        "Die PDs werden mit 1,25 multipliziert."
    ]
    with page.expect_download() as download:
        page.get_by_role("button", name="Als Szenariodatei speichern").click()
    [shock] = load_scenario(download.value.path()).shock
    assert (shock.pd_factor, shock.lgd_factor) == (1.25, 1.1)
    prudent = page.locator("#result table").nth(1).locator("tr", has_text="Bank B")
    assert prudent.locator("td").nth(4).inner_text() == "+0,0045"  # 1% of 30 loans of 60, over 4
    page.locator("#result").get_by_role("link", name="Bank B").last.click()
    page.get_by_role("cell", name="Vorsichtige Sicht: Kreditrisiko").wait_for()


def test_the_list_opens_first_and_its_filters_are_its_address(page):
    assert page.inner_text("h1") == "Whom to inspect first 2025Q2, baseline"
    assert listed(page) == ["C", "D", "A", "B"]  # C was red, and an analyst has raised D
    assert "The head of <risk> has left" in page.inner_text("#banks")
    for choices, banks in (
        ({"Call": "Inspect"}, ["C", "D"]),
        ({"Peer group": "savings"}, ["D"]),
        ({"Call": "All", "OeNB method": "Red"}, []),
        ({"Peer group": "All", "OeNB method": "All", "Prudent view": "No result"}, ["C"]),
    ):
        for label, choice in choices.items():
            page.get_by_role("combobox", name=label).select_option(label=choice)
        page.get_by_role("button", name="Filter").click()
        assert listed(page) == banks
    page.go_back()
    page.go_back()
    expect(page.get_by_role("combobox", name="OeNB method")).to_have_value("")
    expect(page.get_by_role("combobox", name="Call")).to_have_value("inspect")
    assert listed(page) == ["D"]


def test_the_ranking_fits_the_screen_and_a_failed_bank_stays_on_top(page):
    visit(page, "/?view=ranking&lang=de")
    assert page.evaluate("document.documentElement.scrollWidth") == 1280
    assert re.search("Letzte Zahlen, 2025Q1: ■.Rot", page.inner_text("#banks tbody tr"))
    for order in (["C", "D", "A", "B"], ["C", "B", "A", "D"]):
        page.get_by_role("link", name="Gesamt-VaR").click()
        assert listed(page) == order
    page.get_by_role("link", name="Rotstein").click()
    assert "The head of <risk> has left" in page.inner_text(".cautions")
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    assert re.fullmatch(r"2025Q2-\w+-D\.pdf", download.value.suggested_filename)
    assert download.value.path().read_bytes().startswith(b"%PDF")


def test_names_are_offered_and_back_returns_to_the_earlier_what_if(page):
    visit(page, "/what-if")
    page.get_by_text("Named defaults").click()
    field = page.locator("[id='default.obligors']")
    field.press_sequentially("d1; bau muehl")
    page.get_by_role("button", name="o118 Mühltal Bau AG").click()
    assert field.input_value() == "d1; o118"
    field.press("Enter")
    expect(page.locator("#result table").first).to_contain_text("Rotstein", timeout=60_000)
    assert "d1 and Mühltal Bau AG (o118)" in page.inner_text(".shocks")
    field.fill("Firm")
    field.press("Enter")
    expect(page.locator(".fault")).to_contain_text("Who is meant by 'Firm'?", timeout=60_000)
    page.go_back()
    expect(field).to_have_value("d1; o118", timeout=60_000)
    assert "Mühltal" in page.inner_text(".shocks")


def test_every_named_borrower_and_group_defaults_and_every_lender_is_listed(client):
    response = what_if(client, default__obligors="Firm 7, d1", default__groups="G1")
    text = words(response)
    assert "Firm 7 (o7) and d1, and to every member of G1." in text
    # A loses 98% of 300 + 60 + 60, and B 99% of three loans of 60. D is too large to move.
    losses = re.findall(r"(First</b> bank|Bank B|Rotstein)[^+]*% \S+ (\+\d+) \+", text)
    assert dict(losses) == {"First</b> bank": "+412", "Bank B": "+178", "Rotstein": "+7"}
    assert "The shocks hit 3 of 4 banks" in text


def test_each_currency_has_its_own_move(client):
    moves = {"move.fx:USD": "-25%", "markets.currency_move": "+10%", "markets.equity_move": "-50%"}
    text = words(what_if(client, **moves))
    assert "rise by 10%. This applies to CHF." in text
    assert "fall by 25%. This applies to USD." in text
    assert re.search(r"Rotstein.* \+1,900", text)  # 25% of 4m - 10% of 1m + 50% of 2m, in thousands


def test_an_outflow_and_a_path_change_the_call_and_the_capital_missing(client):
    assert "No call changes." in words(what_if(client, run__deposit_outflow="10%"))
    text = words(what_if(client, run__deposit_outflow="90%"))
    assert re.search(r"One call changes: D Rotstein\D* → Inspect \. A run after a rise", text)
    text = words(what_if(client, path_losses__loss_path="9%; 9%; 9%"))
    assert "The three adverse years cost 9%, 9% and 9% of the loans." in text
    assert re.search(r"the banks lack EUR \d+\.\d million of capital, against EUR 0", text)


@pytest.mark.parametrize(
    ("address", "status", "text"),
    [
        ("/search?q=ag+bau+MUEHLTAL", 200, "1 borrower Id Name Banks Exposure, EUR o118"),
        ("/search?q=rotst", 200, "D Rotstein"),
        (
            "/search?q=sohne+mueller",
            200,
            f"1 group Id Members Banks Exposure, EUR Last .* G1 {MARKUP[:9]}",
        ),
        ("/search?q=einsam", 200, "Last reported by missing banks lone Einsam KG 0 – 2,000"),
        ("/search?q=nobody", 200, "A missing bank may still lend"),
        ("/obligor?id=lone", 200, "extract, for 2025Q1, has an exposure of EUR 2,000 here"),
        ("/group?id=G1", 200, "Exposure EUR 480, or EUR 560 with"),
        ("/group?id=G1", 200, "Members Obligor .* 2 1 360 o1 Firm 1 2 1 120"),
        ("/obligor?id=o1&run=2025Q1", 200, r"Whole group G1 \(largest member: .*\) – 2.0% 300"),
        ("/obligor?id=repaid", 404, "Search .* is not in this run .* in these quarters: 2025Q1"),
        ("/obligors?bank=C", 200, "no figures in this run. .*many"),
        ("/what-if?banks=C", 200, "cannot show what it would lose. C Bank C · .*many"),
        ("/?peer_group=gone", 200, "Peer group All gone savings .* filter: 0 of 4"),
        ("/?q=rot&oenb=red&lang=de", 200, "Filter passen: 0 von 4"),
    ],
)
def test_a_page_says_what_it_has_and_what_it_lacks(client, address, status, text):
    response = client.get(address)
    assert response.status_code == status
    assert re.search(text, words(response)), words(response)


@pytest.mark.parametrize("language", ["en", "de"])
@pytest.mark.parametrize(
    ("path", "query", "status", "text"),
    [
        ("/", {"run": "2025Q1"}, 200, "Bank B"),
        ("/bank", {"bank": "A"}, 200, "&lt;b&gt;First"),
        ("/bank", {"bank": "C"}, 200, "many"),
        ("/bank", {"bank": "<Z>"}, 404, "&lt;Z&gt;"),
        ("/obligors", {"bank": "A", "order": "'", "page": "x", "rating": "'"}, 200, "First"),
        ("/search", {"q": "SÖHNE"}, 200, "id=o0"),
        ("/search", {"q": "GROSSHANDEL  lodz"}, 200, "id=o119"),
        ("/bank", {"bank": "A"}, 200, '<a href="/obligor?'),
        ("/search", {"q": "g1"}, 200, "id=G1"),
        ("/search", {"q": "%_"}, 200, "2025Q2"),
        ("/group", {"id": "G1"}, 200, "Bank B"),  # which does not report the group
        ("/obligor", {"id": ODD}, 200, "%22a%2C%22%22b%22%22%26c%3D%231%22"),
        ("/obligor", {"id": "nobody"}, 404, "nobody"),
        ("/", {"run": "1999Q1"}, 404, "1999Q1"),
        ("/static/workbench/page.html", {}, 404, "page.html"),
    ],
)
def test_every_page_is_there_in_both_languages(client, language, path, query, status, text):
    response = client.get(path, params=query | {"lang": language})
    assert (response.status_code, text in response.text) == (status, True)
    assert f'<html lang="{language}">' in response.text
    assert not any(part in response.text for part in ("<img src=x", "<b>First", " style="))
    assert not any(f"&lt;{tag}" in response.text for tag in ("a href", "span", "svg"))


@pytest.mark.parametrize(
    ("entries", "field", "text"),
    [
        ({}, "", "Enter at least one shock."),
        ({"loans1.pd_factor": "-1"}, "loans1.pd_factor", "This must be at least 0."),
        ({"loans1.pd_factor": "1,500"}, "loans1.pd_factor", "This could mean thousands"),
        ({"loans1.pd_factor": "20%"}, "loans1.pd_factor", "Enter a number"),
        ({"loans2.downgrade": "1.5"}, "loans2.downgrade", "Enter a whole number"),
        ({"loans1.drawn_share": "125%"}, "loans1.drawn_share", "This must be at most 100%."),
        ({"markets.currency_move": "10"}, "markets.currency_move", "Is that 10% or 1,000%?"),
        ({"move.fx:JPY": "-5%"}, "move.fx:JPY", "No bank holds a position in &#39;fx:JPY"),
        (
            {"markets.equity_move": "-30%", "markets.factors": "ir:EUR, fx:USD"},
            "markets.factors",
            "No move is given for",
        ),
        ({"path.profit_path": "50%"}, "path.profit_path", "Enter three values"),
        ({"loans1.countries": "AT"}, "loans1", "This part says where"),
        ({"default.obligors": "o1, <x>"}, "default.obligors", "No performing major loan matches"),
        ({"factor.factor_quantile": "99%"}, "factor.sectors", "Tick the sectors"),
        ({"markets.rate_move": "2"}, "markets.rate_move", "No bank holds a position"),
        (
            {"loans1.pd_factor": "2", "loans1.nace": "F, 04"},
            "loans1.nace",
            "&#39;04&#39; is no code",
        ),
        ({"model.covariance": "9"}, "model", "The compound gamma"),
        ({"model.theta": "1"}, "model.theta", "This has no effect unless the model"),
        ({"loans1.pd_factor": "2", "banks": "A, Z"}, "banks", "The run has no bank"),
    ],
)
def test_a_bad_entry_is_explained_beside_its_field(client, monkeypatch, entries, field, text):
    monkeypatch.setattr(routes, "_AT_ONCE", 60)
    response = client.get("/what-if", params=entries | {"do": "compute"})
    assert (response.status_code, response.text.count('class="fault"')) == (422, 1)
    assert f'id="{field}-fault">{text}' in response.text
    assert not re.search(r"[a-z]_[a-z]", re.search('-fault">(.*)', response.text)[1])


def test_a_scenario_that_cannot_run_is_not_saved(client):
    assert client.get("/what-if?do=save&default.obligors=nobody").status_code == 422


@pytest.mark.parametrize(
    "headers",
    [
        {"cookie": ""},
        {"host": "bank.example"},
        {"host": "127.0.0.1"},
        {"origin": "http://bank.example"},
        {"origin": "null"},
        {"sec-fetch-site": "same-site"},
    ],
    ids=str,
)
def test_a_request_from_elsewhere_gets_nothing(client, headers):
    for path in ("/", "/static/style.css", "/?token=wröng"):
        response = client.get(path, headers=headers)
        assert (response.status_code, "Bank" in response.text) == (403, False)


@pytest.mark.parametrize("kept", ["", "macros.html"])
def test_a_supervisors_copies_of_the_released_templates_still_render(data, monkeypatch, kept):
    """The archive is `git archive 2cb1caa:templates workbench`."""
    with tarfile.open(Path(__file__).with_name("workbench-2cb1caa.tar.xz")) as archive:
        files = (file for file in archive if file.isfile() and file.name.endswith(kept))
        own = {file.name: archive.extractfile(file).read().decode() for file in files}
    monkeypatch.setattr(routes, "_AT_ONCE", 60)
    style = Style(ReportSettings(templates="own"), templates=own)
    workbench = routes.Workbench(data / "tragkraft.duckdb", style, 1)
    query = {"bank": ["B"], "id": ["o1"], "q": ["b"], "do": ["compute"], "default.obligors": ["o1"]}
    for path in ("/", "/obligors", "/obligor", "/what-if"):
        assert b"Bank B" in workbench._route(Visit(path, query, style)).body


def test_it_is_read_only_and_its_policy_is_strict(client, link):
    assert {client.request(verb, "/").status_code for verb in ("POST", "PUT", "DELETE")} == {405}
    assert client.get(link, headers={"host": "bank.example"}).status_code == 403
    headers = client.get(link).headers
    assert headers["set-cookie"].endswith("HttpOnly; SameSite=Strict")
    assert headers["content-security-policy"].startswith("default-src 'none';")
    assert "unsafe" not in headers["content-security-policy"]
    assert headers["cache-control"] == "no-store"


def test_a_page_waits_while_a_run_writes(client, data, monkeypatch):
    monkeypatch.setattr(routes, "_PATIENCE", 0)
    script = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    words = [sys.executable, "-c", script, data / "tragkraft.duckdb"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        response = client.get("/")
        writer.communicate(b"\n")
    assert (response.status_code, response.headers["refresh"]) == (503, "3")
    assert client.get("/").status_code == 200


def test_banks_with_their_own_ids_share_no_borrower(tmp_path):
    extracts = {"A": loans(3, 70.0), "B": loans(3, 11.0)}
    settings = SETTINGS + "shared_obligor_ids = false\n"
    run(data := write_folder(tmp_path / "data", extracts, settings=settings))
    with serving(data) as link, client_of(link) as client:
        assert client.get("/search?q=o1").text.count("id=o1&amp;bank=") == 2
        text = client.get("/obligor?id=o1&bank=B").text
        assert "default.banks=B" in text  # so that a saved file spares the other bank's o1
        old = re.search(r"run=([\w-]*)", text)[1]
        write(data / "2025Q2/register/B.csv", loans(3, 12.0))
        new = computed(data).run_id.iloc[0]
        text_of_old = client.get(f"/obligor?id=o1&bank=B&run={old}").text
        assert f'bank=B&amp;run={new}">Open this page in the new run.' in text_of_old
    assert ("Bank B" in text, "Bank A" in text) == (True, False)


def test_the_command_listens_on_loopback_alone_and_stops_quietly(data):
    import psutil

    words, pipes = [*COMMAND, "explore", data], dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with psutil.Popen(words, text=True, **pipes) as process:
        try:
            with client_of(process.stdout.readline().split()[-1]) as client:
                assert client.get("/search?q=Firm").status_code == 200
            listening = [c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"]
        finally:
            process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=30)
    assert (listening, process.returncode, err, "Firm" in out) == (["127.0.0.1"], 0, "", False)


def test_a_bank_that_is_known_by_its_returns_has_its_pages(tmp_path):
    run(data := write_returns(tmp_path / "data", {"A": {}}, files=RATE_FILES), diagnostics=True)
    with serving(data) as link, client_of(link) as client:
        assert "Three bad years" in client.get("/bank?bank=A").text
        assert "Pool: Residential mortgages" in client.get("/obligors?bank=A").text
        assert 'value="construction"' in client.get("/what-if").text
