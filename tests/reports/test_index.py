"""index.html in a real browser, opened as a file."""

import re
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest

from tragkraft.data.settings.report import ReportSettings
from tragkraft.reports.render.style import Style
from tragkraft.reports.system.index import render_index

PDFS = {"MAIN": "banks/MAIN.pdf", "=1+1": "banks/%2E. #1?.pdf", "MARKUP": "banks/MARKUP.pdf"}


@pytest.fixture
def page(browser, system, tmp_path):
    """In German, whose decimal commas would defeat sorting by the text of a cell."""
    file = tmp_path / "index.html"
    file.write_bytes(system.call(render_index, Style(ReportSettings(language="de")), PDFS, True))
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(file.as_uri())
    yield page
    page.close()
    assert ({url for url in requests if not url.startswith("data:")}, errors) == (
        {file.as_uri()},
        [],
    )


def shown(page):
    return page.locator("tbody tr:visible td:nth-child(2)").all_text_contents()


def test_sorting_is_by_value_with_missing_figures_last(page, system):
    banks = system.view("banks").set_index("bank_id")
    assert shown(page) == list(banks.priority.sort_values().index)
    assert page.locator("#list li").count() == (banks.attention != "routine").sum()
    for head, column in (("Gesamt-VaR", "total_var"), ("Auslastung", "utilisation")):
        for ascending in (False, True):
            page.get_by_role("button", name=re.compile(f"^{head}( .)?$")).click()
            values = banks[column][shown(page)].fillna(-1).tolist()
            assert values == banks[column].sort_values(ascending=ascending).fillna(-1).tolist()


def test_searching_ignores_case_and_accents(page):
    for words, found in (("uberland", ["LONG"]), ("savings gelb", ["RIVAL"]), ("nobody", [])):
        page.get_by_role("searchbox").fill(words)
        assert shown(page) == found
        assert page.locator("#shown").inner_text() == str(len(found))
    page.get_by_role("searchbox").fill("")
    assert len(shown(page)) == 12


def test_the_word_for_a_light_finds_no_bank_by_its_name(page, tmp_path):
    file = tmp_path / "index.html"
    file.write_text(file.read_text("utf-8").replace("Rivalbank", "Rotstein"), "utf-8")
    page.reload()
    for word, found in (("rots", True), ("rot", False)):
        page.get_by_role("searchbox").fill(word)
        assert ("RIVAL" in shown(page)) == found


def test_links_lead_to_the_files_and_names_stay_text(page, names, tmp_path):
    links = page.locator("tbody a").evaluate_all("links => links.map(a => [a.textContent, a.href])")
    found = {name: Path(url2pathname(urlparse(href).path)) for name, href in links}
    assert found == {names[bank_id]: tmp_path / path for bank_id, path in PDFS.items()}
    assert page.locator("img").count() == 0
    assert page.title() == "Risikotragfähigkeit, 2025Q2"
    assert "Unvollständig: ohne Marktrisiko" in page.locator("tr", has_text="BARE").inner_text()
    assert "ist negativ" in page.locator("tr", has_text="BROKEN").inner_text()
