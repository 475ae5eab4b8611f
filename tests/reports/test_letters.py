"""A letter tells a bank the faults of its own data, and nothing else."""

import html
import json
import re
from pathlib import Path
from string import Formatter

import pytest
from support import QUICK, loans, run, write, write_folder

from tragkraft.data.quarter import Quarter
from tragkraft.data.schema.inputs import INPUT_KINDS
from tragkraft.data.schema.messages import Message, message_texts
from tragkraft.data.settings import Settings
from tragkraft.reports.language.texts import Texts
from tragkraft.reports.letters.wording import BankWording

ROOT = Path(__file__).parents[2]
READER = " ".join(path.read_text("utf-8") for path in (ROOT / "transforms/load").rglob("*.py"))
# Titles, notes on results, and what concerns the market history or a scenario.
NOT_READ = ("rule.", "note.", "market-", "nace.moved")
VERDICT = re.compile(
    r"\b(lights?|red|amber|green|utilisation|VaR|(?-i:ES)|score|inspect\w*|watch|routine|breach\w*"
    r"|shortfall|optimistic|understate\w*|peers?|(an)?other banks?|elsewhere|settings?|tragkraft"
    r"|Ampel\w*|rot|gelb|grün|Auslastung|beobachten|Einstufung|Fehlbetrag|Vergleichs\w+"
    r"|ander\w+ Bank\w*|Einstellung\w*)\b|\.toml|[=\[\]`]",
    re.IGNORECASE,
)


def setting_names():
    """Those that are no plain word, and no column that a bank fills in."""
    schema = Settings.model_json_schema()
    names = {n for each in (schema, *schema["$defs"].values()) for n in each.get("properties", ())}
    columns = {column.name for kind in INPUT_KINDS.values() for column in kind.columns}
    return {name for name in names if "_" in name} - columns - set(INPUT_KINDS)


def line(words, key, file, read=False, severity="warning", **given):
    """The letter's line for a message. A value is advice if its name says so, or else SECRET."""
    advice = Message("reading.setting", choices=["skip_rows = 1"], section="[input]")
    names = {name for _, name, _, _ in Formatter().parse(message_texts("en")[key]) if name}
    values = {n: advice if n in ("setting", "otherwise", "only") else f"SECRET{n}" for n in names}
    wording = Message(key, **values | given).wording
    place = {"file": file, "line": 7, "column": "pd", "severity": severity}
    return words.line(place | {"rule": key.partition(".")[0], "wording": wording, "read": read})


@pytest.fixture(scope="module", params=["en", "de"])
def words(request):
    return BankWording(Texts(request.param, ["letter"], {}), Quarter.parse("2025Q2"))


def test_no_message_can_bring_a_setting_a_verdict_or_another_bank_into_a_letter(words):
    settings, faults, shown = setting_names(), {}, 0
    for key in message_texts("en"):
        read = f'"{key.partition(".")[0]}' in READER and not key.startswith(NOT_READ)
        for file in ("2025Q2/register/A.csv", "2025Q2/banks.csv", ""):
            text = (line(words, key, file, read and bool(file), "error") or {"text": ""})["text"]
            shown += "SECRET" in text
            # A joint table can quote another bank's cell, and an earlier total may be a merged one.
            hidden = (
                r"old\w*" if "register" in file else r"old\w*|cells?|text|id|meant|ids|names|client"
            )
            found = [
                *VERDICT.finditer(text),
                *re.finditer(rf"SECRET({hidden})\b|\0| [,.]( |$)", text),
            ]
            if found or settings & set(re.findall(r"\w+", text)):
                faults[key] = text
    assert not faults, "\n".join(map(str, faults.items()))
    assert shown > 200


def test_the_letters_own_texts_are_clean_and_stand_for_messages_that_exist(words):
    own = {k.removeprefix("instead."): k for k in words.t.messages if k.startswith("instead.")}
    texts = message_texts("en")
    assert own.keys() <= {*texts, *(key.partition(".")[0] for key in texts)}
    for key in own.keys() & texts.keys():
        said = line(words, key, "2025Q2/banks.csv")
        assert not said or said["text"] != words.t("unworded"), key


@pytest.mark.parametrize("key", ["breach", "optimistic-pd", "default-disagreement.performing"])
def test_a_finding_on_results_stays_out_even_if_it_has_a_place(words, key):
    assert line(words, key, "2025Q2/register/A.csv") is None


def test_advice_on_settings_is_cut_and_the_remedy_stays(words):
    said = line(words, "negative-amount.reversed", "2025Q2/register/A.csv", True)["text"]
    assert said.endswith(("Give 0 or more.", "Geben Sie 0 oder mehr an."))


def test_each_bank_with_faults_gets_its_own_letter_in_its_language(tmp_path):
    bad = loans(3).assign(exposure=["100", "<b>viel</b>", "100"])
    extracts = {"A.1": bad, "A-1": loans(3, pd=[0.02, 0.02, 2]), "ROW": loans(3), "LATE": loans(3)}
    extracts |= {"RED": loans(40, 900), "DOUBT": loans(3, country="Atlantis")}
    sheets = {"A.1": {"language": "de-AT"}, "ROW": {"profit": "much"}, "RED": {"language": "fr"}}
    data = write_folder(tmp_path / "data", extracts, settings=QUICK, sheets=sheets)
    (data / "2025Q2/register/LATE.csv").unlink()
    decision = "DOUBT,2025Q2,fraud,Ann,2025-08-20,x,2025-12-31"
    write(
        data / "decisions.csv", f"bank_id,quarter,attention,author,date,reason,expires\n{decision}"
    )
    run(data)
    out = tmp_path / "out"
    pages = {path.stem: path.read_text("utf-8") for path in (out / "letters").iterdir()}
    letters = {
        bank: " ".join(html.unescape(re.sub("<.*?>", " ", page.partition("<body>")[2])).split())
        for bank, page in pages.items()
    }
    assert letters.keys() == extracts.keys() - {"RED"}
    assert "2025Q2/register/A.1.csv 3 exposure „<b>viel</b>“ ist keine Zahl" in letters["A.1"]
    assert "2025Q2/register/A-1.csv 4 pd" in letters["A-1"]
    assert "2025Q2/banks.csv 4 profit This entry is not a number" in letters["ROW"]
    assert "We have not received your extract" in letters["LATE"]
    assert "could not process" in letters["ROW"]
    assert "could not" not in letters["DOUBT"]
    for bank, text in letters.items():
        assert not VERDICT.search(text)
        assert "decision" not in text
        assert [other for other in extracts if other in text] == [bank]
    assert "letters/ROW.html" in json.loads((out / "manifest.json").read_text())["files"]
    write(data / "2025Q2/register/A.1.csv", loans(3))
    run(data)
    assert not (out / "letters/A.1.html").exists()
