"""The store's English messages in German. The source code is searched for what must have a text."""

import ast
import re
from functools import cache
from itertools import pairwise

import pytest

from tragkraft.reports.language.messages import Messages
from tragkraft.reports.language.texts import Texts, built_in_texts
from tragkraft.reports.render.font import BUILT_IN, covered
from tragkraft.reports.render.style import placeholders

TEXTS = Texts("de", ["validation"], {})
GERMAN, ENGLISH = Messages(TEXTS), Messages(Texts("en", [], {}))
SENTENCES = {
    key.removeprefix("sentence."): text
    for key, text in built_in_texts("texts/sentences.de.toml").items()
    if key.startswith("sentence.")
}
ROOT = BUILT_IN.parent


@cache
def nodes(*folders):
    files = (file for folder in folders for file in sorted((ROOT / folder).rglob("*.py")))
    kinds = (ast.Call, ast.Constant, ast.Expr, ast.JoinedStr)
    trees = (ast.parse(file.read_text("utf-8")) for file in files)
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kinds)]


def everywhere():
    return nodes("data", "engine", "flows", "transforms")


def literals(found):
    """The strings, except docstrings, with 7 for each field."""
    inner = {node.value for node in found if isinstance(node, ast.Expr)}
    inner |= {part for node in found if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in found:
        if isinstance(node, ast.JoinedStr):
            yield "".join(p.value if isinstance(p, ast.Constant) else "7" for p in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in inner:
            yield node.value


def test_every_rule_has_a_title_and_a_german_explanation():
    titles = built_in_texts("texts/rules.de.toml") | built_in_texts("texts/validation.de.toml")
    titled = {key.removeprefix("rule.") for key in titles if key.startswith("rule.")}
    takes_a_rule = {
        "Finding",
        "UnreadableError",
        "add",
        "flag",
        "fail_all",
        "refuse",
        "report",
        "skip",
    }
    used = {
        argument.value
        for call in everywhere()
        if isinstance(call, ast.Call)
        and getattr(call.func, "id", getattr(call.func, "attr", "")) in takes_a_rule
        for argument in call.args
        if isinstance(argument, ast.Constant) and re.fullmatch(r"\w+(-\w+)+", str(argument.value))
    }
    assert len(used) > 60
    assert used - titled == set()
    explanations = built_in_texts("texts/explanations.de.toml")
    assert {key.removeprefix("explanation.") for key in explanations} == titled
    assert all(map(covered, explanations.values()))


def test_every_note_of_a_challenger_has_a_german_text():
    notes = [
        text.replace("{}", "7% of net exposure")
        for text in literals(nodes("transforms/challengers"))
        if text.endswith(".") and " " in text
    ]
    assert len(notes) > 35
    assert {note for note in notes if "Original" in GERMAN.note(note)} == {"It needs 7."}  # files
    for files in ("macro.csv", "macro.csv and insolvencies.csv"):
        assert files.replace(" and ", " und ") in GERMAN.note(f"It needs {files}.")


def test_every_translated_sentence_is_still_written_and_keeps_its_placeholders():
    source = " ".join(literals(everywhere())).replace("{}", "7 of net exposure").lower()
    for english, german in SENTENCES.items():
        assert placeholders(english) == placeholders(german), english
        assert covered(german), english
        # Some sentences are put together from parts, so two joints may be missing.
        for part in re.split(r"{\w+}", english.lower().rstrip(".")):
            pairs = [" ".join(pair) for pair in pairwise(part.split())]
            assert sum(pair not in source for pair in pairs) <= 2, english


def test_no_translation_fits_a_sentence_that_it_was_not_meant_for():
    for text in {text for text in literals(everywhere()) if text.endswith(".")}:
        german = GERMAN.note(text).partition("Meldung im englischen")[0]
        assert not re.search(r"\b(the|of|and|is|has|such|or|no)\b", german), text


@pytest.mark.parametrize(
    ("rule", "message", "german"),
    [
        (
            "jump",
            "The capital went from 1,234,567 in 2025Q1 to 1,235. Check the unit.",
            "Die Eigenmittel gingen von 1.234.567 in 2025Q1 auf 1.235. Prüfen Sie die Einheit.",
        ),
        (
            "rating-disagreement",
            "Borrowers that are rated otherwise elsewhere: 2. Largest: A.1 and {x}.",
            "Kreditnehmer mit anderem Rating bei einer anderen Bank: 2. Nach Größe: A.1 and {x}.",
        ),
        (
            "bad-date",
            "'31.02.2025' is not a date like the others. Write it like 2025-06-30.",
            f"Betrifft „31.02.2025“. {TEXTS('explanation.bad-date')} "
            "Näheres in validation_findings.csv.",
        ),
        (
            "challenger-missing",
            "The challenger kmv is left out. Something new.",
            "Das Vergleichsmodell KMV entfällt. Näheres in validation_findings.csv.",
        ),
        ("brand-new", "Something new.", "Meldung im englischen Original: „Something new.“"),
    ],
)
def test_a_finding_keeps_its_figures_or_says_where_they_are(rule, message, german):
    assert GERMAN.finding(rule, message) == german
    assert ENGLISH.finding(rule, message) == message


def test_a_note_loses_nothing():
    note = "The asset correlation is set to 0.1 to 0.25. Odd. "
    note += "Under 1% of net exposure has no coupon and is priced at par."
    assert GERMAN.note(note).replace("\xa0", " ") == (
        "Die Asset-Korrelation ist mit 0,1 bis 0,25 vorgegeben. Für unter 1 % des Nettoobligos "
        "fehlt der Kupon; bewertet wird zum Nennwert. Meldung im englischen Original: „Odd.“"
    )
