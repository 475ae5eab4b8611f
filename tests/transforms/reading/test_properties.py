"""Any table, saved in any supported way, reads back the same or is refused."""

import csv
import io
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from source_views import found

from tragkraft.data.schema.inputs import INPUT_KINDS

NAMES = ["obligor_id", "name", "exposure", "collateral", "pd"]
amounts = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places),
    st.integers(0, 10**4) | st.integers(0, 10**12),
    st.integers(0, 3),
)
loans = st.lists(
    st.tuples(
        st.from_regex(r"[0-9][0-9AE]{0,7}", fullmatch=True),
        st.none() | st.text(" ,;|\t\n\"'=äß€aZ1.", max_size=8).map(lambda text: f"B{text}g"),
        amounts,
        st.none() | amounts,
        st.none() | st.integers(0, 10**5).map(lambda digits: Decimal(digits).scaleb(-5)),
    ),
    max_size=6,
)
dialects = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "lineterminator": st.sampled_from(["\n", "\r\n"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
)
marks = st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")])
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])


def plain(rows):
    return [[float(c) if isinstance(c, Decimal) else c for c in row] for row in rows]


def table_of(source):
    return [list(row.values()) for row in source.table.select(NAMES).to_pylist()]


@settings(max_examples=150)
@given(loans, dialects, marks, encodings, st.booleans(), st.booleans(), st.permutations(range(5)))
def test_text_reads_back_the_same_or_is_refused(
    read, rows, dialect, marks, encoding, percent, framed, order
):
    def number(value, suffix=""):
        swap = str.maketrans({".": marks[0], ",": marks[1]})
        return "" if value is None else f"{value:,f}".translate(swap) + suffix

    lines = [NAMES]
    for obligor, name, exposure, collateral, pd in rows:
        share = number(pd * 100, "%") if percent and pd is not None else number(pd)
        lines.append([obligor, name, number(exposure), number(collateral), share])
    if framed:
        lines.append(["Total", "", number(sum((row[2] for row in rows), Decimal(0))), "", ""])
    writer = csv.writer(stream := io.StringIO(), **dialect)
    writer.writerows([["Loans at 30.06.2025"], []] * framed)
    writer.writerows([line[at] for at in order] for line in lines)
    content = stream.getvalue().encode(encoding)

    declared = read(content, decimal=marks[0])
    assert table_of(declared) == plain(rows) or found(declared, "error")[0][0] == "ragged-row"
    detected = read(content)
    doubts = {rule for rule, _ in found(detected, "error") + found(detected, "warning")}
    assert detected.table == declared.table or "ambiguous-number" in doubts


@settings(max_examples=40)
@given(loans)
def test_workbooks_and_parquet_read_back_the_same(read, rows):
    rows = plain(rows)
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([NAMES, *rows]):
            sheet.write_row(line, 0, row)
    assert table_of(read(stream.getvalue())) == rows
    columns = {name: [row[at] for row in rows] for at, name in enumerate(NAMES)}
    pq.write_table(pa.table(columns), stream := io.BytesIO())
    assert table_of(read(stream.getvalue())) == rows


cells = st.sampled_from(
    [
        *(
            "",
            " ",
            "1",
            "0",
            "-1",
            "1.500",
            "2,5",
            "1e400",
            "5%",
            "Total",
            '"',
            '""',
            "'",
            "-",
            ".",
        ),
        *(
            "2024Q1",
            "2024",
            "01/02/03",
            "31.12.9999",
            "10.71",
            "C",
            "fx:USD",
            "n/a",
            "ß",
            "\n",
            "#",
        ),
    ]
)


@settings(max_examples=150)
@given(st.sampled_from(list(INPUT_KINDS.values())), st.data())
def test_no_content_makes_the_reader_raise(read, kind, data):
    names = [column.name for column in kind.columns]
    if kind.wide:
        names = [names[0], "fx:USD", data.draw(cells)]
    rows = st.lists(cells, min_size=len(names), max_size=len(names)) | st.lists(cells, max_size=3)
    lines = [names, *data.draw(st.lists(rows, max_size=4))]
    source = read("\n".join(";".join(line) for line in lines), kind.name)
    assert source.table.schema.names == ["line", *(column.name for column in kind.columns)]
    for column in kind.columns:
        assert not column.required or source.table[column.name].null_count == 0
