import pickle
import subprocess
import sys

import pytest
from PIL import Image
from pydantic import ValidationError

from tragkraft.data.errors import TragkraftError
from tragkraft.data.settings.report import ReportSettings
from tragkraft.reports.language.texts import BUILT_IN, Texts, built_in_texts
from tragkraft.reports.render.font import covered
from tragkraft.reports.render.pdf import write_pdf
from tragkraft.reports.render.style import Style, placeholders

REPORTS = sorted(path.name.split(".")[0] for path in (BUILT_IN / "texts").glob("*.en.toml"))


@pytest.mark.parametrize("report", REPORTS)
def test_both_languages_have_the_same_texts(report):
    english, german = (built_in_texts(f"texts/{report}.{code}.toml") for code in ("en", "de"))
    assert english.keys() == german.keys()
    for key in english:
        assert placeholders(english[key]) == placeholders(german[key]), key
        assert covered(english[key] + german[key]), key


def test_an_unknown_rule_gets_a_readable_title():
    assert Texts("de", [], {}).rule("brand-new-check") == "Brand new check"


def test_a_style_travels_and_its_fingerprint_follows_its_files(tmp_path):
    (tmp_path / "own").mkdir()
    settings = ReportSettings(logo="logo.png", templates="own")
    fingerprints = set()
    for colour, css in (("red", ""), ("blue", ""), ("blue", "h1 { color: red }")):
        Image.new("RGB", (4, 4), colour).save(tmp_path / "logo.png")
        (tmp_path / "own" / "custom.css").write_text(css)
        style = Style.load(settings, tmp_path)
        assert pickle.loads(pickle.dumps(style)).fingerprint == style.fingerprint
        fingerprints.add(style.fingerprint)
    assert len(fingerprints) == 3


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("absent.png", None, "cannot be read"),
        ("logo.png", b"not a picture", "damaged"),
        ("logo.svg", b"<svg", "damaged"),
        ("logo.svg", b"<html/>", "not an SVG"),
        ("logo.jpg", bytes(2_000_001), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_logo_is_refused(tmp_path, name, content, cause):
    if content:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(TragkraftError, match=f"{name} .*{cause}.*report.logo"):
        Style.load(ReportSettings(logo=name), tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("bank.html", "\n{% if %}", "bank.html, line 2"),
        ("bnak.html", "", "replaces no built-in template"),
        ("texts/bank.en.toml", "kind = ", "not valid TOML"),
        ("texts/bank.en.toml", 'knid = "x"', "no text 'knid'"),
        ("texts/bank.en.toml", 'bank_id = "{name}"', "no placeholder {name}; it has {id}"),
    ],
)
def test_a_bad_override_is_refused_at_load(tmp_path, name, content, message):
    (tmp_path / "own" / "texts").mkdir(parents=True)
    (tmp_path / "own" / name).write_text(content)
    with pytest.raises(TragkraftError, match=message):
        Style.load(ReportSettings(templates="own"), tmp_path)


def test_a_missing_template_folder_is_refused(tmp_path):
    with pytest.raises(TragkraftError, match=r"report\.templates"):
        Style.load(ReportSettings(templates="own"), tmp_path)


def test_a_colour_cannot_carry_css():
    with pytest.raises(ValidationError):
        ReportSettings(primary_colour="red } body { display: none")


def test_missing_pango_gives_a_command_and_no_banner():
    script = """
import cffi, sys
def refuse(*arguments): raise OSError("cannot load library")
cffi.FFI.dlopen = refuse
from tragkraft.reports import bank, comparison, index, system
from tragkraft.reports.render import pdf
assert "weasyprint" not in sys.modules
try:
    pdf.require_pango()
except pdf.TragkraftError as error:
    print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.startswith("PDF reports need the system library Pango. Install it with `")
    assert (done.stdout.count("\n"), done.stderr) == (1, "")


def test_a_character_that_no_font_has_becomes_a_box(read):
    assert "A□B" in read(write_pdf("<head></head><p>A\u0378B</p>", Style())).text
