"""Pages are planned from measures, and the PDF is the judge of the plan."""

from tragkraft.reports.render import pdf
from tragkraft.reports.render.paging import Piece, paginate
from tragkraft.reports.render.style import Style


def blocks(*heights):
    return "".join(f'<div style="padding-top:{height - 17}px">Block</div>' for height in heights)


def test_the_last_page_takes_its_share():
    assert [len(members) for members, _ in paginate([Piece(100)] * 12, 1000)] == [6, 6]


def test_a_little_too_much_is_shrunk_onto_one_page():
    ((members, stretch),) = paginate([Piece(105, springs=[[(0, 50)]])] * 10, 1000)
    assert (len(members), stretch) == (10, -0.1)


def test_a_page_breaks_before_a_section_if_it_can():
    pieces = [Piece(100, penalty=i != 8, springs=[[(0, 50)]]) for i in range(15)]
    assert [members.start for members, _ in paginate(pieces, 1000)] == [0, 8]


def test_columns_grow_with_the_longer_one():
    piece = Piece(200, springs=[[(0, 10), (30, 80)]])
    assert [piece.stretched(stretch) for stretch in (0, 0.2, 1)] == [200, 202, 250]


def test_a_supervisors_page_size_and_rules_are_measured(read):
    style = Style(templates={"custom.css": "@page { size: A4 landscape }"})
    html = "<style>div { padding-bottom: 50px }</style>" + blocks(*[50] * 8)
    for _ in range(2):  # the second time from the kept measures
        assert [page.count("Block") for page in read(pdf.write_pdf(html, style)).pages] == [4, 4]


def test_text_that_is_taller_than_a_page_flows_over_it(read):
    pages = read(pdf.write_pdf(f"<p>{'Line<br>' * 70}</p>{blocks(40)}", Style())).pages
    assert [page.count("Line") for page in pages] == [59, 11]


def test_a_plan_that_does_not_come_true_is_dropped(read):
    # A rule about neighbours escapes the measures, which take each block alone.
    html = "<style>div + div:not([style*=flow]) { padding-bottom: 50px }</style>"
    pages = read(pdf.write_pdf(html + blocks(*[100] * 18), Style())).pages
    assert [page.count("Block") for page in pages] == [6, 6, 6]


def test_a_character_that_no_font_has_becomes_a_box(read):
    assert "A□B" in read(pdf.write_pdf("<head></head><p>A\u0378B</p>", Style())).text
