"""Settings, and the manual that is generated from them."""

import os
import re
import tomllib
from pathlib import Path
from typing import get_args

import pytest

from tragkraft.data.errors import TragkraftError
from tragkraft.data.scenario import Shock
from tragkraft.data.settings import Settings, load_settings
from tragkraft.data.settings.credit import LgdRule, ModelName
from tragkraft.data.settings.describe import commented_toml, markdown_table, tables
from tragkraft.engine.credit import MODELS

DOCS = Path(__file__).parents[2] / "docs"


def load(folder, text, encoding="utf-8"):
    (folder / "tragkraft.toml").write_text(text, encoding)
    return load_settings(folder)


def test_every_line_of_the_commented_file_is_valid_toml_for_a_known_key():
    values = tomllib.loads(re.sub(r"(?m)^# (?=\w+ = )", "", commented_toml(Settings)))
    assert Settings.model_validate(values).credit.variances == {"residual": 0.25}


def test_codes_may_be_in_lower_case(tmp_path):
    settings = load(tmp_path, 'currency = "eur"\ncountry = " De"')
    assert (settings.currency, settings.country) == ("EUR", "DE")


@pytest.mark.parametrize("section", [Settings, Shock])
def test_no_setting_is_checked_by_a_pattern_that_its_message_would_show(section):
    assert "'pattern'" not in str(section.model_json_schema())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_saved_by_windows_editors(tmp_path, encoding):
    assert load(tmp_path, "# Größe\r\nnace_revision = 2.1\r\n", encoding).revision == "2.1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("levels = [99]", r"levels.1: .* \(found 99\)"),
        ('nace_revision = "1.1"', "no default sectors"),
        ("[credit]\nvariances = { trade = 0.1 }", "names the sector 'trade'"),
        ("[credit]\nccf = nan", "credit.ccf"),
        ('[[credit.lgd]]\nlaw = "beta"\nmean = 0.5\nsd = 0.6', "sd below 0.5"),
        ('[reserves]\nladder = ["profit"]', "must hold utilisation_rung"),
        ('currency = "Euro"', "currency: give the currency's ISO code of three letters"),
        ('country = "AUT"', "country: give the country's ISO code of two letters"),
        ("currency = EUR", "line 1, column 12"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, message):
    with pytest.raises(TragkraftError, match=message):
        load(tmp_path, text)


def test_every_model_of_the_engine_can_be_set():
    assert get_args(ModelName) == MODELS


@pytest.mark.parametrize(
    ("page", "sections"),
    [
        ("settings.md", {"": Settings, "[credit.lgd]": LgdRule}),
        ("scenarios.md", {"[shock]": Shock}),
    ],
)
def test_the_manual_lists_every_key_as_it_is_defined(page, sections):
    """`make docs` rewrites the tables."""
    parts = []
    for prefix, section in sections.items():
        for name, entries in tables(section, prefix):
            assert all(entry.meaning for entry in entries)
            parts.append(
                f"### {f'`[{name}]`' if name else 'Top level'}\n\n{markdown_table(entries)}"
            )
    text = (DOCS / page).read_text("utf-8")
    before, _, after = text.split("<!-- generated -->")
    fresh = "<!-- generated -->".join([before, "\n" + "\n\n".join(parts) + "\n", after])
    if os.environ.get("REWRITE_DOCS"):
        (DOCS / page).write_text(text := fresh, "utf-8")
    assert text == fresh
