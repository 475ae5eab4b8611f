"""Tables are aligned by arithmetic on the font's measures, so the PDF itself is the judge."""

import re
import shutil
import subprocess
from html import unescape

import pytest

from tragkraft.reports.render.pages import _environment
from tragkraft.reports.render.pdf import write_pdf
from tragkraft.reports.render.style import Style
from tragkraft.reports.render.table import Cell, FigureTable

TABLE = """{% import "macros.html" as m with context %}
{% call(row) m.table(660, "Name", left("Light"), "First", "Second") %}
{% for cells, look in rows %}{{ row(look=look, *cells) }}{% endfor %}
{% endcall %}"""
NAMES = ["AVATAR Toyota Wave", "Łódź Τράπεζα Банка", "W" * 200, "בנק 77 הפועלים", "", "i"]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_figures_end_under_their_heads_whatever_stands_before_them():
    rows = [
        ([name, Cell("■ Red", colour="red"), f"{7**i:,}.10", f"−{3**i}.2%"], look)
        for i, name in enumerate(NAMES)
        for look in ("", "strong")
    ]
    html = _environment(Style()).from_string(TABLE).render(style=Style(), rows=rows)
    pdf = write_pdf(html, Style())
    boxes = subprocess.run(["pdftotext", "-bbox", "-", "-"], input=pdf, capture_output=True).stdout
    words = re.findall(r'xMax="([\d.]+)" yMax="[\d.]+">([^<]+)<', boxes.decode())
    for head, ending in (("First", ".10"), ("Second", ".2%")):
        ends = [float(x) for x, word in words if unescape(word).endswith((head, ending))]
        assert len(ends) == len(rows) + 1
        assert max(ends) - min(ends) < 0.6  # points
    assert max(ends) <= (66.85 + 660) * 0.75


def text_of(line):
    return " ".join("".join(piece.text for piece in line.pieces).split())


def test_a_cut_name_keeps_its_mark_and_figures_are_never_cut():
    grid = FigureTable(318, ["Bank", "VaR"])
    grid.add(Cell("Long name " * 20, mark=" †"), "123,456,789.00")
    assert text_of(grid.layout().body[0]).endswith("… † 123,456,789.00")


def test_the_type_shrinks_where_the_figures_alone_are_too_wide():
    grid = FigureTable(318, ["Bank", *"ABCDEF"])
    grid.add("Name", *["123,456,789.00"] * 6)
    layout = grid.layout()
    assert layout.shrink < 1
    assert text_of(layout.body[0]) == "Name" + " 123,456,789.00" * 6
